"""Where onnxruntime runs a network, and on how many threads. The one import of onnxruntime."""

import os
import re
import threading
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from numpy.typing import NDArray

from wfst.errors import InputError, WfstError, require
from wfst.parallel import available_cores

PROVIDER_VARIABLE = "WFST_ONNX_PROVIDER"
THREADS_VARIABLE = "WFST_ONNX_THREADS"

_SUFFIX = "ExecutionProvider"
_CPU = "CPU" + _SUFFIX
_FATAL = 4  # onnxruntime prints each error that it also raises, unless it is told to log only these


class Runtime(NamedTuple):
    provider: str = _CPU
    threads: int = 1  # of one run of the network


class Port(NamedTuple):
    """An input or an output of a network."""

    name: str
    shape: tuple[int | None, ...]  # None for an axis of any length
    element: str  # as ONNX names it: "float", "int64"


class Preference(NamedTuple):
    """What a command was given. None leaves the choice to the environment of each machine."""

    provider: str | None = None
    threads: int | None = None


# A model may be loaded in any thread, so this belongs to the process.
_preference = Preference()


def prefer(preference: Preference) -> None:
    """Set how the models that this process loads from now on will run."""
    global _preference
    _preference = preference


def preferred() -> Preference:
    return _preference


def _import_onnxruntime() -> ModuleType:
    """Its official builds report to their makers, unless they are told not to before they start."""
    is_private = os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1") == "1"
    onnxruntime = require("onnxruntime", "onnx")
    if is_private:  # For Windows' own tracing, and for a program that imported it before us.
        onnxruntime.disable_telemetry_events()
    return onnxruntime


def choose_runtime(provider: str | None = None, threads: int | None = None) -> Runtime:
    """Check each argument, or for one that is None, the preference, or else the environment variable."""
    name, chosen_by = chosen_provider(provider)
    available = _import_onnxruntime().get_available_providers()
    found = [each for each in available if name.lower() in (each.lower(), each.removesuffix(_SUFFIX).lower())]
    if not found:
        names = ", ".join(each.removesuffix(_SUFFIX).lower() for each in available)
        raise WfstError(
            f"{chosen_by} is {name!r}, and this onnxruntime has only "
            f"{names}. Choose one of those, or install a build that has it, such as onnxruntime-gpu for cuda."
        )
    return Runtime(found[0], chosen_threads(threads))


def chosen_provider(provider: str | None) -> tuple[str, str]:
    """Its name, not yet checked, and for a message, what chose it."""
    if name := provider or _preference.provider:
        return name, "`provider`"
    return os.environ.get(PROVIDER_VARIABLE) or "cpu", PROVIDER_VARIABLE


def chosen_threads(threads: int | None) -> int:
    threads = _preference.threads if threads is None else threads
    count = str(os.environ.get(THREADS_VARIABLE) or 1 if threads is None else threads)
    if not re.fullmatch(r"[1-9][0-9]{0,5}", count):
        given = THREADS_VARIABLE if threads is None else "`threads`"
        raise WfstError(f"{given} is {count!r}. Give a whole number, 1 or more.")
    return min(int(count), available_cores())


class Session:
    """One ONNX file, ready to run. Threads may share it."""

    def __init__(self, path: Path, runtime: Runtime) -> None:
        onnxruntime = _import_onnxruntime()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = runtime.threads
        options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.enable_mem_pattern = False  # It would keep a plan for every length of input.
        options.log_severity_level = _FATAL
        self.path = path
        try:
            self._session = onnxruntime.InferenceSession(
                os.fspath(path), options, [runtime.provider], enable_fallback=False
            )
        except Exception as error:  # Its errors share no narrower base.
            remedy = "copy the model again, with any data file beside it, or upgrade onnxruntime"
            raise InputError(path, f"onnxruntime cannot load it ({_brief(error)})", remedy) from None
        if runtime.provider not in self._session.get_providers():
            raise WfstError(
                f"onnxruntime could not start {runtime.provider}. Install its drivers and libraries, "
                "or choose the provider cpu."
            )
        # A run that has several cores, or a device, to itself does not share them with another.
        self._turn: AbstractContextManager[Any] = nullcontext() if runtime == Runtime() else threading.Lock()
        self.inputs = [_port(each) for each in self._session.get_inputs()]
        self.outputs = [_port(each) for each in self._session.get_outputs()]
        self.metadata: dict[str, str] = dict(self._session.get_modelmeta().custom_metadata_map)

    def describe_inputs(self) -> str:
        """For a message."""
        shown = [f"{port.name} {list(port.shape)}".replace("None", "any") for port in self.inputs[:4]]
        return ", ".join(shown) + (f" and {len(self.inputs) - 4} more" if len(self.inputs) > 4 else "")

    def run(self, outputs: list[str], inputs: Mapping[str, NDArray[Any]]) -> list[NDArray[Any]]:
        try:
            with self._turn:
                return list(self._session.run(outputs, inputs))
        except Exception as error:
            remedy = "use an export that takes inputs of any length, and check how they are described"
            raise InputError(self.path, f"the network failed ({_brief(error)})", remedy) from None


def _port(argument: Any) -> Port:
    shape = tuple(size if isinstance(size, int) and size > 0 else None for size in argument.shape)
    return Port(argument.name, shape, argument.type.removeprefix("tensor(").removesuffix(")"))


def _brief(error: Exception) -> str:
    """Its message, without the error code and the places in onnxruntime's source."""
    text = re.sub(r"^\[ONNXRuntimeError\] : \d+ : \w+ : ", "", " ".join(str(error).split()))
    text = re.sub(r"Load model from .*? failed:|\S+\.(cc|h):\d+ .*?\)( const)? ", "", text).strip(" .")
    return text if len(text) <= 240 else text[:240] + " ..."
