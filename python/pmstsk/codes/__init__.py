"""Building, counting, rating and designing codebooks, and the assignment solver."""
from .assignment import best_assignments, best_assignments_batch
from .bound import least_distance, union_bound
from .construct import (all_words, count_codewords, count_derangements, cyclic_shifts, latin_words,
                        sort_by_gain)
from .designer import design

__all__ = ["all_words", "best_assignments", "best_assignments_batch", "count_codewords",
           "count_derangements", "cyclic_shifts", "design", "latin_words", "least_distance",
           "sort_by_gain", "union_bound"]
