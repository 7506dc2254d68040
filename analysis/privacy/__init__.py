"""Aggregate-only mode. All that leaves a study passes `gate.release`."""

from analysis.privacy.mode import with_privacy as with_privacy
from analysis.privacy.subgroups import narrow as narrow
from analysis.privacy.subgroups import offered_subgroups as offered_subgroups
