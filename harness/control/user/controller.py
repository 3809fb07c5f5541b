"""A user's controller: from a file, an entry point or an object, in a form that can travel to another process."""

import ast
import hashlib
import inspect
import pickle
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from harness.control.protocol import Setup
from harness.control.user.helper_modules import HelperModule, HelperSearch
from harness.control.user.highs_threads import reset_highs_threads
from harness.control.user.module_scope import ModuleScope
from harness.core.action import Action, checked_action
from harness.core.errors import InputError, RunError, suggest
from harness.core.observation import Observation
from harness.scenario.controllers import OBJECT, UserControllerSettings, entry_points, file_and_class
from harness.system import files

if TYPE_CHECKING:
    from harness.control.user.setup import LinearModel


@dataclass(frozen=True)
class SerializedController:
    kind: str
    content: bytes
    """The file's source, or the pickled object; empty for an entry point."""
    sha256: str
    """Of the file's source, the object's state and code, or the entry point's name and release."""
    helpers: dict[str, HelperModule] = field(default_factory=dict)
    """Copies of the user's modules that it imports."""
    warnings: tuple[str, ...] = ()


def serialize_controller(name: str, settings: UserControllerSettings, given: Any = None) -> SerializedController:
    """Finds what mistakes it can without running the user's code."""
    search = HelperSearch()
    if found := file_and_class(settings.kind):
        content = _source(*found)
        sha256 = hashlib.sha256(content).hexdigest()
        search.follow(found[0], content, found[0].parent)
    elif settings.kind == OBJECT:
        content, sha256 = _pickled(name, given, search)
    else:
        point = entry_points()[settings.kind]
        content = b""
        sha256 = hashlib.sha256(f"{point.value} {point.dist.version}".encode()).hexdigest()
    warnings = tuple(
        f"{path} is not imported, because Python's standard library has a module '{path.stem}'. "
        "If the controller needs this helper, rename it."
        for path in dict.fromkeys(search.hidden)
    )
    return SerializedController(settings.kind, content, sha256, search.modules, warnings)


def _pickled(name: str, given: Any, search: HelperSearch) -> tuple[bytes, str]:
    if given is None:
        raise InputError(f"controllers.{name}: this was an object passed from Python. Pass it again, or leave it out.")
    from harness.control.user import pickling

    try:
        return pickling.dumps(given, search), pickling.digest(given)
    except InputError:
        raise
    except Exception as error:
        advice = "Pass its class instead, or open files and connections in its first decide()"
        raise InputError(
            f"controller '{name}' cannot be copied to the process that runs it ({error}). {advice}."
        ) from None


def _source(file: Path, name: str) -> bytes:
    try:
        source = file.read_bytes()
        tree = ast.parse(source, str(file))
    except OSError as error:
        raise InputError(f"{file}: cannot read this controller ({error.strerror}). Check the path.") from None
    except (SyntaxError, ValueError) as error:
        line = getattr(error, "lineno", None) or 1
        raise InputError(f"{file}, line {line}: not valid Python: {getattr(error, 'msg', error)}.") from None
    nodes = list(ast.walk(tree))
    defined = [node.name for node in nodes if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    bound = [node.id for node in nodes if isinstance(node, ast.Name)]
    bound += [node.asname or node.name for node in nodes if isinstance(node, ast.alias)]
    if not {name, "*"} & {*defined, *bound}:
        classes = [node.name for node in tree.body if isinstance(node, ast.ClassDef)]
        raise InputError(f"{file}: there is no class '{name}'. {suggest(name, classes)}")
    return source


class UserController:
    """Makes the user's controller afresh, and turns whatever it raises into one message."""

    def __init__(self, serialized: SerializedController, options: dict[str, Any]) -> None:
        reset_highs_threads()

        found = file_and_class(serialized.kind)
        module = types.ModuleType("harness_user_controller")
        self._modules = ModuleScope(serialized.helpers, found[0].parent if found else None)
        self._modules.register(module)
        self._model: LinearModel | None = None
        with self._modules, _explained("could not be made"):
            made = _unpack(serialized, module)
            self._inner = made(**options) if inspect.isclass(made) or not hasattr(made, "decide") else made
        if not callable(getattr(self._inner, "decide", None)):
            raise RunError(f"the controller {type(self._inner).__name__} has no method decide(observation).")

    def prepare(self, setup: Setup) -> None:
        """Calls the user's `prepare`, if there is one that takes the setup as its only argument."""
        if not _takes_one_argument(prepare := getattr(self._inner, "prepare", None)):
            return
        from harness.control.user.setup import ControllerSetup

        offered = ControllerSetup(setup)
        try:
            with self._modules, _explained("failed in prepare()"):
                prepare(offered)  # type: ignore[misc]
        finally:
            if offered._lacks_model:  # even if the controller has caught the error
                raise ModelNeededError("the controller needs the building's model, and it was not identified.")
        self._model = offered._finish()

    def decide(self, observation: Observation) -> ArrayLike | Action:
        if self._model:
            self._model._observe(observation)
        with self._modules, _explained("failed"):
            answer = self._inner.decide(observation)
        if self._model:
            request = checked_action(answer, len(observation.temperature), observation.cooling).request
            self._model._estimator.last_request = None if request is None else request.copy()
        return answer


class ModelNeededError(RunError):
    """A user's controller has asked for the model of a building that is still to be identified."""


def _takes_one_argument(method: Any) -> bool:
    try:
        inspect.signature(method).bind(None)
    except (TypeError, ValueError):
        return False
    return True


def _unpack(serialized: SerializedController, module: types.ModuleType) -> Any:
    """The controller or its class. A file is run in `module`."""
    if serialized.kind == OBJECT:
        return pickle.loads(serialized.content)
    found = file_and_class(serialized.kind)
    if not found:
        return entry_points()[serialized.kind].load()
    file, name = found
    module.__file__ = str(file)
    exec(compile(serialized.content, str(file), "exec"), module.__dict__)
    return getattr(module, name)


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        with suppress(OSError):  # the disk of the log may be full
            traceback.print_exc()  # goes to the run's log
        ours = str(Path(__file__).parents[2])
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(ours)]
        theirs = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
        advice = " Make room where it writes, and go on with --resume." if files.is_disk_full(error) else ""
        raise RunError(f"the controller {what} with {type(error).__name__}: {error}{place}.{advice}") from None
