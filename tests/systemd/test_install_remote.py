"""The installer's --remote and --receiver."""

from tests.systemd.test_install import pi, pytestmark, write  # noqa: F401

# ruff: noqa: F811


def enabled(pi):
    return {path.stem for path in (pi.root / "etc/systemd/system/multi-user.target.wants").glob("*")}


def test_the_gateway_comes_on_request_and_stays_until_it_is_disabled(pi):
    pi.install()
    without = pi.release()
    assert "[pi,remote]" in pi.install("--remote", "--dry-run")
    pi.install("--remote")
    assert (enabled(pi), pi.release() != without) == ({"bedside", "bedside-screen", "bedside-serve"}, True)
    assert (pi.root / "var/lib/bedside/remote").stat().st_mode & 0o7777 == 0o2770
    write(pi.project / "ui/a.py", "newer")
    assert "[pi,remote]" in pi.install("--dry-run")
    (pi.root / "etc/systemd/system/multi-user.target.wants/bedside-serve.service").unlink()
    pi.install()
    assert "bedside-serve" not in enabled(pi)
    pi.install("--uninstall")
    assert not list((pi.root / "etc/systemd/system").rglob("bedside*"))


def test_a_receiver_gets_no_recorder_also_when_it_is_upgraded(pi):
    assert "pair it" in pi.install("--receiver")
    write(pi.project / "ui/a.py", "newer")
    assert "upgraded" in pi.install()
    assert enabled(pi) == {"bedside-listen"}
    assert "\ndtparam=spi=on" not in (pi.root / "boot/firmware/config.txt").read_text()


def test_the_pi_at_the_bed_cannot_be_made_a_receiver(pi):
    pi.install()
    assert "a Pi of its own" in pi.install("--receiver", fails=True)
