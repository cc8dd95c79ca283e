"""The 640's mathematics: models, estimators, test signals and word length.

Each name is imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from digital.checks import DataError as DataError
    from digital.language.mistakes import ModelError as ModelError
    from digital.language.model import Model as Model
    from digital.language.model import load_model as load_model
    from digital.linear.difference_equation import ArmaxModel as ArmaxModel
    from digital.linear.sampling import sampled_model as sampled_model
    from digital.offline.armax.fitting import fit_armax as fit_armax
    from digital.offline.armax.result import ArmaxFit as ArmaxFit
    from digital.offline.load.fit import fit_load as fit_load
    from digital.offline.load.result import LoadFit as LoadFit
    from digital.offline.models.fit import fit_model as fit_model
    from digital.offline.models.result import ModelFit as ModelFit
    from digital.online.contract import check_estimator as check_estimator
    from digital.online.kiefer_wolfowitz import KieferWolfowitz as KieferWolfowitz
    from digital.online.matrix_gain import MatrixGain as MatrixGain
    from digital.online.recursive_ml import RecursiveML as RecursiveML
    from digital.online.scalar_gain import ScalarGain as ScalarGain
    from digital.online.sequences import DecayingSequence as DecayingSequence
    from digital.online.sequences import RestartedGain as RestartedGain
    from digital.records.reading import read_record as read_record
    from digital.records.record import Record as Record
    from digital.signals import binary_signal as binary_signal
    from digital.signals import chirp_signal as chirp_signal
    from digital.signals import gaussian_signal as gaussian_signal
    from digital.signals import maximal_length_signal as maximal_length_signal
    from digital.signals import multisine_signal as multisine_signal
    from digital.signals import quadratic_residue_signal as quadratic_residue_signal
    from digital.signals import sine_signal as sine_signal
    from digital.signals import step_signal as step_signal

_MODULES = {
    "ArmaxFit": "offline.armax.result",
    "ArmaxModel": "linear.difference_equation",
    "DataError": "checks",
    "DecayingSequence": "online.sequences",
    "KieferWolfowitz": "online.kiefer_wolfowitz",
    "LoadFit": "offline.load.result",
    "MatrixGain": "online.matrix_gain",
    "Model": "language.model",
    "ModelError": "language.mistakes",
    "ModelFit": "offline.models.result",
    "Record": "records.record",
    "RecursiveML": "online.recursive_ml",
    "RestartedGain": "online.sequences",
    "ScalarGain": "online.scalar_gain",
    "binary_signal": "signals",
    "check_estimator": "online.contract",
    "chirp_signal": "signals",
    "fit_armax": "offline.armax.fitting",
    "fit_load": "offline.load.fit",
    "fit_model": "offline.models.fit",
    "gaussian_signal": "signals",
    "load_model": "language.model",
    "maximal_length_signal": "signals",
    "multisine_signal": "signals",
    "quadratic_residue_signal": "signals",
    "read_record": "records.reading",
    "sampled_model": "linear.sampling",
    "sine_signal": "signals",
    "step_signal": "signals",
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
