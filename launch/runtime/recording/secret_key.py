"""The secret key of BBM92. A key belongs to two ends, so each two are counted apart."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from emulator.messages.sessions import Moments

CONFIDENCE = 0.95
SECRECY = CORRECTNESS = 1e-10
"""The probabilities with which a finite key may fail to be secret, and to be equal at both ends."""
LEAK = 1.1
"""What error correction reveals of a finite key, over the Shannon limit."""


def entropy(error_rate: float) -> float:
    """The binary entropy, held at 1 from one half up: more errors never give more key."""
    p = min(error_rate, 0.5)
    return -sum(q * math.log2(q) for q in (p, 1 - p) if q > 0)


def finite_key_length(n: int, k: int, test_error_rate: float, key_error_rate: float) -> int:
    """From n key bits and k test bits in the other basis.

    This is the bound of Tomamichel, Lim, Gisin and Renner (arXiv:1103.4130).
    """
    if not (n and k):
        return 0
    mu = math.sqrt((n + k) * (k + 1) / (n * k * k) * math.log(4 / SECRECY))
    leak = LEAK * n * entropy(key_error_rate)
    security = math.log2(2 / (SECRECY**2 * CORRECTNESS))
    return max(0, math.floor(n * (1 - entropy(test_error_rate + mu)) - leak - security))


@dataclass(slots=True)
class _Basis:
    """The sifted bits of one basis between two ends."""

    bits: int = 0
    errors: int = 0

    @property
    def error_rate(self) -> float:
        """A basis that was never measured vouches for nothing."""
        return self.errors / self.bits if self.bits else 0.5

    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's. Each of the two bases gets half of the chance to be wrong."""
        # Only a run with qkd pays for this import.
        from scipy.special import betaincinv

        tail, wrong, right = (1 - CONFIDENCE) / 4, self.errors, self.bits - self.errors
        return (
            float(betaincinv(wrong, right + 1, tail)) if wrong else 0.0,
            float(betaincinv(wrong + 1, right, 1 - tail)) if right else 1.0,
        )


class SecretKeys:
    def __init__(self) -> None:
        self._bases: defaultdict[frozenset[str], tuple[_Basis, _Basis]] = defaultdict(
            lambda: (_Basis(), _Basis())
        )

    def add(self, ends: frozenset[str], reports: Mapping[str, Moments]) -> None:
        for basis, name in zip(self._bases[ends], ("error_rate_x", "error_rate_z"), strict=True):
            bits, errors, _ = reports.get(name, (0, 0.0, 0.0))
            basis.bits += bits
            basis.errors += round(errors)

    def figures(self, seconds: float) -> dict[str, float]:
        """Rates are over the same `seconds` for all ends, since only such rates can be added."""
        sifted = finite = 0
        secret = least = most = 0.0
        for x, z in self._bases.values():
            bits = x.bits + z.bits
            (x_low, x_high), (z_low, z_high) = x.interval(), z.interval()
            sifted += bits
            secret += bits * secret_fraction(x.error_rate, z.error_rate)
            least += bits * secret_fraction(x_high, z_high)
            most += bits * secret_fraction(x_low, z_low)
            finite += finite_key_length(z.bits, x.bits, x.error_rate, z.error_rate)
        per_second = 1 / seconds if seconds else 0.0
        return {
            "sifted_bits": sifted,
            "secret_fraction": secret / sifted if sifted else 0.0,
            "key_rate": secret * per_second,
            "key_rate_low": least * per_second,
            "key_rate_high": most * per_second,
            "finite_key_bits": finite,
            "finite_key_rate": finite * per_second,
        }


def secret_fraction(error_rate_x: float, error_rate_z: float) -> float:
    return max(0.0, 1 - entropy(error_rate_x) - entropy(error_rate_z))


def has_too_few_bits(figures: Mapping[str, Any]) -> bool:
    """Whether the key rate is not even known to within a factor of two."""
    return bool(2 * figures["key_rate_low"] < figures["key_rate_high"])
