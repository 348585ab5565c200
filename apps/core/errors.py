"""The ways the system says no. Pages, the API and the command line each show these in their own form."""


class Refusal(Exception):
    """Its message is written for the user."""

    status = 400

    def __init__(self, message: object, *, article: str = "", field: str = "") -> None:
        self.message = str(message)
        self.article = article
        self.field = field
        super().__init__(f"{self.message} ({article})" if article else self.message)


class Invalid(Refusal):
    """The input is wrong."""


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    """The record does not exist, or is another firm's: the caller cannot tell which."""

    status = 404


class WrongState(Refusal):
    status = 409


class Unavailable(Refusal):
    status = 503
