"""Messages and progress go through `logging`, so the library is silent unless asked."""

import logging

messages = logging.getLogger("mpec_ndp")
messages.addHandler(logging.NullHandler())
progress = logging.getLogger("mpec_ndp.progress")
solver_output = logging.getLogger("mpec_ndp.solver")


def show_progress(text: str, done: float | None = None, total: float | None = None) -> None:
    progress.info("%s", text, extra={"done": done, "total": total})
