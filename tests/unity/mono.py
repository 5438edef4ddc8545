"""Compiles the Unity package as its assembly definitions say, and runs it under Mono for Python to drive."""

import base64
import hashlib
import json
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).resolve().parent
PACKAGE = HERE.parents[1] / "unity_client"
DOUBLES = ("UnityEngine", "UnityEditor", "WeArtSDK.Runtime", "Unity.XR.Hands")
EDITOR = ("UNITY_EDITOR",)


def definitions():
    """Each assembly definition with its folder, after those that it refers to."""
    found = [(json.loads(path.read_text()), path.parent) for path in sorted(PACKAGE.rglob("*.asmdef"))]
    return sorted(found, key=lambda pair: len(pair[0]["references"]))


def sources_of(folder):
    """A script belongs to the nearest assembly definition above it."""
    nested = [other for _, other in definitions() if folder in other.parents]
    return [path for path in sorted(folder.rglob("*.cs")) if not any(n in path.parents for n in nested)]


def compile_assembly(out, sources, references, defines):
    if not (shutil.which("mcs") and shutil.which("mono")):
        pytest.skip("needs Mono (Debian: mono-mcs)")
    flags = ["-langversion:latest", "-warnaserror", "-debug", f"-out:{out}"]
    flags += ["-target:library"] * (out.suffix == ".dll")
    flags += [f"-r:{out.parent / name}.dll" for name in references] + [f"-d:{name}" for name in defines]
    done = subprocess.run(["mcs", *flags, *sources], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr + done.stdout


def compile_package(out, defines, doubles=DOUBLES):
    for name in doubles:
        references = ["UnityEngine"] * (name != "UnityEngine")
        compile_assembly(
            out / f"{name}.dll", sorted((HERE / "double" / name).glob("*.cs")), references, defines
        )
    for definition, folder in definitions():
        in_editor = definition.get("includePlatforms") == ["Editor"]
        engine = [] if definition.get("noEngineReferences") else ["UnityEngine", *["UnityEditor"] * in_editor]
        references = definition["references"] + engine
        if all((out / f"{name}.dll").exists() for name in references):
            compile_assembly(out / f"{definition['name']}.dll", sources_of(folder), references, defines)


@cache
def built():
    """The folder with every assembly and the bridge. It is kept for as long as the sources stay the same."""
    files = sorted([*PACKAGE.rglob("*.cs"), *PACKAGE.rglob("*.asmdef"), *HERE.rglob("*.cs"), Path(__file__)])
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in files)).hexdigest()
    builds = HERE.parents[1] / "build" / "unity"
    folder = builds / digest[:16]
    if not folder.exists():
        builds.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=builds) as scratch:
            out = Path(scratch) / "out"
            out.mkdir()
            compile_package(out, EDITOR)
            references = ["UnityEngine", "Handwire.Core", "Handwire.Runtime"]
            compile_assembly(
                out / "Handwire.Tests.exe", sorted(HERE.glob("harness/*.cs")), references, EDITOR
            )
            for assembly in [*out.glob("*.dll"), *out.glob("*.exe")]:
                # Each test's Mono would compile them again. It still does where this finds no assembler.
                subprocess.run(["mono", "--debug", "--aot", assembly], capture_output=True)
            try:
                out.rename(folder)
            except OSError:  # another test process was first
                assert folder.exists()
    return folder


class CSharpError(Exception):
    """An exception in Mono, with its stack trace."""


class Handle:
    """A C# object or type. Attributes are its members, public or not; calling a type constructs it."""

    def __init__(self, mono, reference):
        self.__dict__.update(_mono=mono, _reference=reference)

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return self._mono.request("get", self, name)

    def __setattr__(self, name, value):
        self._mono.request("set", self, name, value)

    def __call__(self, *arguments, **members):
        made = self._mono.request("call", self, ".ctor", *arguments)
        for name, value in members.items():
            setattr(made, name, value)
        return made

    def __eq__(self, other):
        return isinstance(other, Handle) and self._reference == other._reference

    def __hash__(self):
        return hash(str(self._reference))


class Items(list):
    """A copy of a C# array or list. `live` is the list itself."""

    live = None


def _encoded(value):
    if isinstance(value, Handle):
        return value._reference
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, np.ndarray | np.generic):
        return _encoded(value.tolist())
    if isinstance(value, list | tuple):
        return [_encoded(item) for item in value]
    if isinstance(value, float) and value != value:
        return "NaN"
    return str(value) if isinstance(value, Path) else value


class Mono:
    """A running player with an empty scene. Attributes are C# types, by their short names."""

    def __init__(self):
        folder = built()
        assemblies = [*sorted(folder.glob("Handwire*")), *sorted(folder.glob("[UW]*"))]
        assemblies = [path for path in assemblies if path.suffix in (".dll", ".exe")]
        self._process = subprocess.Popen(
            ["mono", "--debug", folder / "Handwire.Tests.exe", *assemblies],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        self.Player.Load()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return Handle(self, {"type": name})

    def request(self, verb, target, name, *arguments):
        fields = {"verb": verb, "target": target._reference, "name": name, "arguments": _encoded(arguments)}
        self._process.stdin.write(json.dumps(fields) + "\n")
        self._process.stdin.flush()
        reply = json.loads(self._process.stdout.readline() or '{"error": "Mono has ended"}')
        if "error" in reply:
            raise CSharpError("\n".join(reply["error"].splitlines()[:6]))
        if reply["value"] == {"method": True}:
            return lambda *values: self.request("call", target, name, *values)
        return self._decoded(reply["value"])

    def _decoded(self, value):
        if not isinstance(value, dict):
            return value
        handle = Handle(self, {"handle": value["handle"]})
        if "items" not in value:
            return handle
        items = Items(self._decoded(item) for item in value["items"])
        items.live = handle
        return items
