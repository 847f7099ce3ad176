import pytest


@pytest.fixture(autouse=True)
def no_contained_panic(capfd):
    """The library passes over a linear solver that panics, but Rust still reports it on standard error."""
    yield
    assert "panicked" not in capfd.readouterr().err
