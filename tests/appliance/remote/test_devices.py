from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.live.messages import MOST_LISTENERS
from appliance.remote.devices import INVITATION_S, Devices
from drivers.errors import InputError


@pytest.fixture
def clock():
    return SimpleNamespace(now_s=1e9)


@pytest.fixture
def devices(tmp_path, clock):
    return Devices(tmp_path, lambda: clock.now_s)


def test_an_invitation_works_once_and_is_no_token_itself(devices, clock):
    _, invitation = devices.invite("Anna")
    assert devices.name_of(invitation) is None
    token = devices.pair(invitation)
    clock.now_s += 1e8
    assert (devices.name_of(token), devices.pair(invitation), devices.pair(token)) == ("Anna", None, None)


@pytest.mark.parametrize(("later_s", "works"), [(INVITATION_S - 1, True), (INVITATION_S, False), (-5, False)])
def test_an_invitation_expires_also_if_the_clock_is_set_back(devices, clock, later_s, works):
    _, invitation = devices.invite()
    clock.now_s += later_s
    assert (len(devices.all()), bool(devices.pair(invitation))) == (works, works)


def test_a_new_invitation_replaces_the_old_one_of_that_name(devices):
    (_, old), (_, other), (_, new) = map(devices.invite, ("Anna", "Hall", "Anna"))
    assert [bool(devices.pair(each)) for each in (old, other, new)] == [False, True, True]
    with pytest.raises(InputError, match="paired already"):
        devices.invite("Anna")


def test_revoking_shuts_out_one_device(devices):
    tokens = [devices.pair(devices.invite()[1]) for _ in range(2)]
    devices.revoke("Device 1")
    assert list(map(devices.name_of, tokens)) == [None, "Device 2"]
    with pytest.raises(InputError, match="no device"):
        devices.revoke("Device 1")


def test_no_secret_is_stored_and_a_name_is_no_path(devices, tmp_path):
    (_, used), (_, unused) = devices.invite("../../a"), devices.invite("<b>")
    token = devices.pair(used)
    files = list((tmp_path / "remote").iterdir())
    stored = "".join(path.name + path.read_text() for path in files)
    assert not any(secret in stored for secret in (used, unused, token))
    assert [path.stat().st_mode & 0o777 for path in files] == [0o640, 0o640]


@pytest.mark.parametrize("name", ["", " ", "a\nb", "\x1b", "x" * 33])
def test_a_bad_name_is_refused(devices, name):
    with pytest.raises(InputError, match="printable"):
        devices.invite(name)


def test_there_is_a_limit(devices):
    for _ in range(MOST_LISTENERS):
        devices.invite()
    with pytest.raises(InputError, match="At most 16"):
        devices.invite()


def test_a_damaged_file_costs_only_its_own_device(devices):
    tokens = [devices.pair(devices.invite(name)[1]) for name in "ab"]
    next(device for device in devices.all() if device.name == "a").path.write_bytes(b"\xff[")
    assert (list(map(devices.name_of, tokens)), len(devices.all())) == ([None, "b"], 1)


def test_no_other_text_is_a_token(devices):
    devices.invite()
    devices.pair(devices.invite()[1])

    @given(st.text(st.characters()))
    def check(text):
        assert (devices.name_of(text), devices.pair(text)) == (None, None)

    check()
