"""Messages that hold for one name and for several."""


def subject(noun: str, names: str, count: int) -> str:
    """Give "Batch 'a'" or "Each of the batches 'a', 'b'". Both take a singular verb."""
    if count == 1:
        return f"{noun.capitalize()} {names}"
    return f"Each of the {noun}{'es' if noun.endswith(('ch', 's')) else 's'} {names}"
