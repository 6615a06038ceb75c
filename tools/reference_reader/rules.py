"""What the reader does with a broken rule."""


def require(holds: object, rule: str) -> None:
    if not holds:
        raise ValueError(f"the file breaks the rule on {rule}")
