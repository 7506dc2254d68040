"""Format 1 names no encoding."""

from analysis.study.study_file import Spec


def with_former_encodings(spec: Spec) -> Spec:
    return spec
