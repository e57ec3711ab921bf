class PageError(Exception):
    """A page cannot be read or written.

    `reason` is "blank", "uncorrectable", "wrong_address", "unknown_version" or "weak_words". For a
    file of pages it is "damaged".
    """

    def __init__(self, message: str, reason: str) -> None:
        super().__init__(message, reason)
        self.reason = reason

    def __str__(self) -> str:
        return str(self.args[0])
