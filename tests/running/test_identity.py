"""A checkpoint's fingerprint of a user's function. It reads bytecode, so run this under each new Python."""

import sys
from types import ModuleType

import pytest

from simsched.running.identity import digest

# Each defines `rule`, with # where two versions of it differ.
SOURCES = [
    "def rule(d): return #",
    "def rule(d): return # * 1000.5",
    "def rule(d): return d[#:]",
    "def rule(d, k=#): return k",
    "def rule(d, *, k=#): return k",
    "def rule(d): return d in {#, 'a', 'b'}",
    "def rule(d): return [x + # for x in d]",
    "def rule(d): return min(d, key=lambda x: x * #)",
    "def rule(d): return f'{d:.#f}'",
    "K = #\ndef rule(d): return K",
    "K = {'a': [#]}\ndef rule(d): return sum(K['a'] * x for x in d)",
    "def helper(): return #\ndef rule(d): return helper()",
    "K = #\ndef rule(d):\n    class Inner:\n        k = K\n    return Inner.k",
    "K = #\ndef rule(d):\n    class Inner:\n        k: K\n    return Inner.__annotations__",
    "def make(k): return lambda d: k\nrule = make(#)",
    "from functools import partial\ndef f(d, k): return k\nrule = partial(f, k=#)",
    "from functools import partial\ndef f(d, k): return k + #\nrule = partial(f, k=0)",
    "from functools import cache\n@cache\ndef f(): return #\ndef rule(d): return f()",
    "from functools import lru_cache\n@lru_cache(4)\ndef rule(d): return #",
    "class Rule:\n    def __call__(self, d): return #\nrule = Rule()",
    "class Base:\n    k = #\nclass Rule(Base):\n    def __call__(self, d): return super().k\nrule = Rule()",
    "class Rule:\n    @staticmethod\n    def pick(d): return #\nrule = Rule",
    "class Rule:\n    @classmethod\n    def pick(cls, d): return #\nrule = Rule.pick",
    "class Rule:\n    @property\n    def k(self): return #\nrule = Rule()",
    "from functools import *\nclass Rule:\n    @cached_property\n    def k(self): return #\nrule = Rule()",
    "from functools import *\nclass Rule:\n    def f(self, k): pass\n    g = partialmethod(f, #)\nrule = Rule",
    "from dataclasses import dataclass\n@dataclass\nclass Rule:\n    k: int = #\nrule = Rule",
    "from dataclasses import dataclass\n@dataclass(frozen=True)\nclass Rule:\n    k: int\nrule = Rule(#)",
    "from typing import NamedTuple\nclass Rule(NamedTuple):\n    k: int\n    def f(self): return #\nrule = Rule(0)",
    "from enum import Enum\nclass K(Enum):\n    A = #\ndef rule(d): return K.A.value",
    "def rule(d: int) -> int: return #",
]


def digest_of(source):
    module = sys.modules["__main__"]
    try:
        sys.modules["__main__"] = fresh = ModuleType("__main__")
        exec(source, vars(fresh))
        return digest(fresh.rule)
    finally:
        sys.modules["__main__"] = module


@pytest.mark.parametrize("source", SOURCES)
def test_a_change_in_the_code_or_in_what_it_reaches_changes_the_digest_and_a_blank_line_does_not(source):
    one, two = (digest_of(source.replace("#", number)) for number in "12")
    assert None is not one != two
    if "Inner" not in source:  # From Python 3.13, the code that makes a class holds its line number.
        assert one == digest_of("\n" + source.replace("#", "1"))
