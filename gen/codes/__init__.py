"""Codes: their families, the constructions that change them, and their analysis."""

from .analysis.bursts import longest_burst_corrected, longest_burst_detected
from .analysis.cosets import coset_weights, covering_radius
from .analysis.distance import minimum_distance
from .analysis.equivalence import find_equivalence
from .analysis.error_probability import decoding_error_probability, undetected_error_probability
from .analysis.orthogonal_checks import orthogonal_checks
from .analysis.period import sequence_period
from .analysis.spectrum import distance_spectrum, free_distance
from .analysis.structure import (
    hamming_distance,
    hamming_weight,
    information_sets,
    is_information_set,
    is_perfect,
    is_self_dual,
    is_self_orthogonal,
    recover_message,
    same_codewords,
    singleton_bound,
    sphere_packing_bound,
    standard_form,
)
from .analysis.weights import macwilliams, weight_distribution
from .constructions import (
    augment,
    direct_sum,
    dual,
    expurgate,
    extend,
    fill,
    in_circulants,
    interleave,
    lengthen,
    permute,
    plotkin_sum,
    puncture,
    shorten,
)
from .cyclic import cyclic_codes, cyclic_dimensions
from .families.bch_rs import bch, reed_solomon
from .families.classic import (
    biorthogonal,
    extended_hamming,
    fire,
    golay,
    hamming,
    interleaved_parity,
    repetition,
    simplex,
    single_parity,
)
from .families.large_ldpc import ccsds_ar4ja, ccsds_c2, dvb_s2_ldpc, nr_ldpc
from .families.ldpc import ccsds_ldpc, wifi_ldpc
from .families.presets import preset
from .families.reed_muller import reed_muller
from .families.secded import classic_secded, secded

__all__ = [
    "augment",
    "bch",
    "biorthogonal",
    "ccsds_ar4ja",
    "ccsds_c2",
    "ccsds_ldpc",
    "classic_secded",
    "coset_weights",
    "covering_radius",
    "cyclic_codes",
    "cyclic_dimensions",
    "decoding_error_probability",
    "direct_sum",
    "distance_spectrum",
    "dual",
    "dvb_s2_ldpc",
    "expurgate",
    "extend",
    "extended_hamming",
    "fill",
    "find_equivalence",
    "fire",
    "free_distance",
    "golay",
    "hamming",
    "hamming_distance",
    "hamming_weight",
    "in_circulants",
    "information_sets",
    "interleave",
    "interleaved_parity",
    "is_information_set",
    "is_perfect",
    "is_self_dual",
    "is_self_orthogonal",
    "lengthen",
    "longest_burst_corrected",
    "longest_burst_detected",
    "macwilliams",
    "minimum_distance",
    "nr_ldpc",
    "orthogonal_checks",
    "permute",
    "plotkin_sum",
    "preset",
    "puncture",
    "recover_message",
    "reed_muller",
    "reed_solomon",
    "repetition",
    "same_codewords",
    "secded",
    "sequence_period",
    "shorten",
    "simplex",
    "single_parity",
    "singleton_bound",
    "sphere_packing_bound",
    "standard_form",
    "undetected_error_probability",
    "weight_distribution",
    "wifi_ldpc",
]
