"""A patient-independent ensemble for epilepsy, after McDougall et al. (2023). For research and teaching only."""

from eegbook.epilepsy.models import build_bilstm, build_ensemble, build_resnet

__all__ = ["build_bilstm", "build_ensemble", "build_resnet"]
