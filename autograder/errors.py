"""The one error type for problems that a user can put right."""


class UserError(ValueError):
    """A fault in what the user asked for. The message names the cause and the next step."""

    def _render_traceback_(self) -> list[str]:
        # IPython shows these lines in place of a traceback.
        return [str(self)]
