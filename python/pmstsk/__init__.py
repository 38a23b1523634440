"""Permutation-modulation space-time shift keying (PM-STSK) for MIMO visible light."""
from ._core import VERSION as __version__
from ._core import simd_path
from .blocks import mapper, soft_decoder, vlc_channel
from .book import Codebook, codebook, modulate
from .channel import apply_channel, noise_variance, received_snr, transmit_snr
from .codes import *
from .detection import DETECTORS, Detector, Status, detect, llr
from .files import *
from .frontends import *
from .gui import *
from .link import *
from .modulator import intensity_modulator
from .room import channel_matrix
from .study import *
