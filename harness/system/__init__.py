"""The operating system: files, child processes, and reports of progress."""
