"""Stands in for omc, as a server and as a script runner, with the replies recorded from OpenModelica 1.25.7.

It logs each call in $OMC_LOG. $OMC_FAULT names what goes wrong.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

FAULT = os.environ.get("OMC_FAULT", "")
UNDER_DETERMINED = "Too few equations, under-determined system. The model has 1 equation(s) and 2 variable(s)."
# fault: the call that fails, and the error's kind, number, line, column and text
ERRORS = {
    "syntax": ("loadFile", "syntax", 2, 3, 1, "Missing token: SEMICOLON"),
    "undeclared": ("buildModelFMU", "translation", 5, 4, 2, "Variable y not found in scope Bad."),
    "library": ("buildModelFMU", "translation", 3, 2, 3, "Class Buildings.Zone not found in scope Bad."),
    "recovered": ("buildModelFMU", "symbolic", 32, 0, 0, "An error that does not stop the build."),
    "unbalanced": ("buildModelFMU", "symbolic", 32, 0, 0, UNDER_DETERMINED),
}
RECORD = """{{record OpenModelica.Scripting.ErrorMessage
    info = record OpenModelica.Scripting.SourceInfo
    filename = "{file}",
    readonly = false,
    lineStart = {line},
    columnStart = {column},
    lineEnd = {line},
    columnEnd = 10
end OpenModelica.Scripting.SourceInfo;,
    message = "{message}",
    kind = .OpenModelica.Scripting.ErrorKind.{kind},
    level = .OpenModelica.Scripting.ErrorLevel.error,
    id = {number}
end OpenModelica.Scripting.ErrorMessage;}}"""
errors, loaded = [], []


def reply(call, mode):
    name, _, arguments = call.partition("(")
    strings = [json.loads(string) for string in re.findall(r'"(?:\\.|[^"\\])*"', arguments)]
    if name == "getMessagesStringInternal":
        return RECORD.format(**errors.pop()) if errors else "{}"
    if name == "getErrorString":
        form = "[{file}:{line}:{column}-{line}:10:writable] Error: {message}\n"
        return '"' + "".join(form.format(**e) if e["line"] else f"Error: {e['message']}\n" for e in errors) + '"'
    with Path(os.environ["OMC_LOG"]).open("a") as log:
        print(mode, call, file=log)
    if name == "loadFile":
        loaded.extend(strings)
    if FAULT in ERRORS and name == ERRORS[FAULT][0]:
        error = dict(zip(("kind", "number", "line", "column", "message"), ERRORS[FAULT][1:], strict=True))
        errors.append(error | {"file": loaded[-1] if error["line"] else ""})
        if FAULT != "recovered":
            return "false" if name == "loadFile" else '""'
    if name == "getVersion":
        return '"OpenModelica 1.24.4"' if FAULT == "old" else '"v1.25.7-cmake"'
    if name == "cd":
        os.chdir(strings[0])
        return json.dumps(strings[0])
    if name == "buildModelFMU":
        return export(strings[2])
    return "false" if name == FAULT or (name == "loadFile" and not Path(strings[0]).is_file()) else "true"


def export(prefix):
    Path("litter.c").touch()
    if FAULT == "crash":
        os._exit(139)
    if FAULT == "hang":
        subprocess.run([sys.executable, "-c", "import time; time.sleep(100)", "busy-c-compiler"], check=False)
    if FAULT != "no-file":
        Path(f"{prefix}.fmu").write_text("from the stand-in")
    return json.dumps(f"{Path.cwd()}/{prefix}.fmu")


def serve():
    if FAULT == "no-server":
        sys.exit("You are trying to run OpenModelica as a server using the root user.")
    import zmq

    socket = zmq.Context().socket(zmq.REP)
    port_file = Path(tempfile.gettempdir()) / "openmodelica.port"
    port_file.write_text(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}")
    print(f"Created ZeroMQ Server.\nDumped server port in file: {port_file}", flush=True)
    while (call := socket.recv_string()) != "quit()":
        socket.send_string(reply(call, "server") + "\n")


if "--interactive=zmq" in sys.argv:
    serve()
else:
    for line in Path(sys.argv[-1]).read_text().splitlines():
        print(reply(line.removesuffix(";"), "script"), flush=True)
