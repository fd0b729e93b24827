import pytest

from symlock.sim.recordings.names import format_called, format_in_name, tuning_in_name


@pytest.mark.parametrize(
    ("name", "format", "rate", "frequency"),
    [
        ("gqrx_20240131_120000_437500000_1800000_fc.raw", "cf32", 1.8e6, 437.5e6),
        ("g001_433.92M_1024k.cu8", "cu8", 1.024e6, 433.92e6),
        ("SDRSharp_20240131_120000Z_137100000Hz_IQ.wav", "wav", None, 137.1e6),
        ("SDRSharp_20240131_120000Z_7100kHz_IQ.WAV", "wav", None, 7.1e6),
        ("2024-01-31_12-00-00_6000000SPS_1701300000Hz.cs16", "cs16", 6e6, 1701.3e6),
        ("HackRF-433_92MHz-2MSps.complex16s", "cs8", 2e6, None),
        ("pass_2.4Msps.FC32", "cf32", 2.4e6, None),
        ("a.cfile", "cf32", None, None),
        ("a.Sc16", "cs16", None, None),
        ("a.rf32", "rf32", None, None),
        # These numbers could as well mean something else.
        ("bpsk_9.6k.cf32", "cf32", None, None),
        ("qpsk_4sps.cf32", "cf32", None, None),
        ("RTL-SDR-433_92MHz-2_4MSps.cu8", "cu8", None, None),
        ("capture_48000.iq", None, None, None),
        ("capture.raw", None, None, None),
        ("cf32", None, None, None),
    ],
)
def test_what_a_name_tells(name, format, rate, frequency):
    assert (format_in_name(name), *tuning_in_name(name)) == (format, rate, frequency)


def test_formats_by_any_of_their_names():
    assert list(map(format_called, ["SC16", ".cfile", "ri16_be"])) == ["cs16", "cf32", "ri16_be"]
    with pytest.raises(ValueError, match="did you mean cs16"):
        format_called("cs61")
