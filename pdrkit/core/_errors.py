"""The one error that bad input raises."""


class InputError(ValueError):
    """A file or argument that cannot be used. The message names it, the cause and the cure."""

    def _render_traceback_(self) -> list[str]:
        # IPython's hook: a learner needs the message, not twenty frames of our code.
        return [f"InputError: {self}"]
