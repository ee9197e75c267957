"""How a user names a function of their own: "file.py:function", or "file.py" for the usual one."""


def is_file_reference(name: str) -> bool:
    return name.endswith(".py") or ".py:" in name


def split_reference(reference: str, usual: str) -> tuple[str, str]:
    """The file and the function."""
    file, _, function = (reference, "", usual) if reference.endswith(".py") else reference.rpartition(":")
    return file, function
