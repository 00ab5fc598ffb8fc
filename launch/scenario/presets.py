"""Named sets of hardware values. docs/model.md gives the source of each."""

_DEFAULT: dict[str, object] = {
    "heralding": "midpoint",
    "attenuation": "0.2 dB/km",
    "source_efficiency": 0.9,
    "detector_efficiency": 0.9,
    "bell_efficiency": 0.5,
    "attempt_rate": "1 MHz",
    "modes": 200,
    "link_fidelity": 0.99,
    "memory": 256,
    "t1": "10 s",
    "t2": "1 s",
    "gate_error": 0.001,
    "readout_error": 0.001,
    "swap_success": 1.0,
    "gate_time": "10 us",
    "measure_time": "10 us",
    "cutoff": "100 ms",
}

PRESETS: dict[str, dict[str, object]] = {
    "default": _DEFAULT,
    "ideal": _DEFAULT
    | {
        "attenuation": "0 dB/km",
        "source_efficiency": 1.0,
        "detector_efficiency": 1.0,
        "bell_efficiency": 1.0,
        "modes": 1,
        "link_fidelity": 1.0,
        "t1": "never",
        "t2": "never",
        "gate_error": 0.0,
        "readout_error": 0.0,
        "cutoff": "never",
    },
}
