"""The 640's mathematics: models, estimators, test signals and word length.

Each name is imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from digital.armax.fitting import fit_armax as fit_armax
    from digital.armax.result import ArmaxFit as ArmaxFit
    from digital.checks import DataError as DataError
    from digital.difference_equation import ArmaxModel as ArmaxModel
    from digital.load.fit import fit_load as fit_load
    from digital.load.result import LoadFit as LoadFit
    from digital.models.fit import fit_model as fit_model
    from digital.models.language.mistakes import ModelError as ModelError
    from digital.models.model import Model as Model
    from digital.models.model import load_model as load_model
    from digital.models.result import ModelFit as ModelFit
    from digital.online.kiefer_wolfowitz import KieferWolfowitz as KieferWolfowitz
    from digital.online.matrix_gain import MatrixGain as MatrixGain
    from digital.online.scalar_gain import ScalarGain as ScalarGain
    from digital.online.sequences import DecayingSequence as DecayingSequence
    from digital.online.sequences import RestartedGain as RestartedGain
    from digital.records.record import Record as Record
    from digital.records.record import read_record as read_record
    from digital.sampling import sampled_model as sampled_model
    from digital.signals import binary_signal as binary_signal
    from digital.signals import gaussian_signal as gaussian_signal
    from digital.signals import maximal_length_signal as maximal_length_signal
    from digital.signals import quadratic_residue_signal as quadratic_residue_signal

_MODULES = {
    "ArmaxFit": "armax.result",
    "ArmaxModel": "difference_equation",
    "DataError": "checks",
    "DecayingSequence": "online.sequences",
    "KieferWolfowitz": "online.kiefer_wolfowitz",
    "LoadFit": "load.result",
    "MatrixGain": "online.matrix_gain",
    "Model": "models.model",
    "ModelError": "models.language.mistakes",
    "ModelFit": "models.result",
    "Record": "records.record",
    "RestartedGain": "online.sequences",
    "ScalarGain": "online.scalar_gain",
    "binary_signal": "signals",
    "fit_armax": "armax.fitting",
    "fit_load": "load.fit",
    "fit_model": "models.fit",
    "gaussian_signal": "signals",
    "load_model": "models.model",
    "maximal_length_signal": "signals",
    "quadratic_residue_signal": "signals",
    "read_record": "records.record",
    "sampled_model": "sampling",
}

if not TYPE_CHECKING:  # type checkers go by the imports above, and so still catch a misspelling
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES})
