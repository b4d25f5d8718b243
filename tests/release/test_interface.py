"""A program that was written against release 0.1.0 keeps working."""

import pytest
import release_facts as facts

import spinleap as sl


def _parts(signature):
    """The names that may be given by position, and the default of each name, or None if it is required."""
    by_position = signature[: next((k for k, part in enumerate(signature) if part[0] == "*"), None)]
    defaults = {part.partition("=")[0]: part.partition("=")[2] or None for part in signature if part[0] != "*"}
    return [part.partition("=")[0] for part in by_position], defaults


def assert_takes_the_same_calls(now, then):
    (positions, defaults), (old_positions, old_defaults) = _parts(now), _parts(then)
    assert positions[: len(old_positions)] == old_positions
    for name, default in old_defaults.items():
        assert name in defaults or any(part.startswith("**") for part in now), f"{name} is gone"
        assert default in (None, defaults.get(name, default)), f"{name} has another default"
    assert not [name for name, default in defaults.items() if default is None and name not in old_defaults]


@pytest.mark.parametrize("now", [["a"], ["b=1", "a"], ["a", "b=2"], ["a", "*", "b=1"], ["a", "b=1", "*", "c"]], ids=str)
def test_a_broken_signature_is_noticed(now):
    assert_takes_the_same_calls(["a=0", "b=1", "c=2"], ["a", "b=1"])
    with pytest.raises(AssertionError):
        assert_takes_the_same_calls(now, ["a", "b=1"])


@pytest.mark.parametrize(("name", "then"), facts.recorded("signatures").items(), ids=facts.recorded("signatures"))
def test_public_names_take_the_same_calls(name, then):
    assert name in sl.__all__
    if name == "read_network":  # None lets a format say, and is False for the lists that the release read
        then = [part.replace("directed=False", "directed") for part in then]
    assert_takes_the_same_calls(facts.signature(getattr(sl, name)), then)


@pytest.fixture(scope="module")
def objects():
    return facts.objects()


@pytest.mark.parametrize(("name", "then"), facts.recorded("members").items(), ids=facts.recorded("members"))
def test_objects_keep_their_attributes_and_methods(name, then, objects):
    now = facts.members(objects[name])
    assert not then.keys() - now.keys()
    for member, signature in then.items():
        if signature is not None:
            assert_takes_the_same_calls(now[member], signature)


@pytest.mark.parametrize(("command", "then"), facts.recorded("flags").items(), ids=facts.recorded("flags"))
def test_commands_keep_their_flags(command, then):
    assert not set(then) - set(facts.flags(*command.split()))
