from apps.performance.resources import scores, warnings

__all__ = ["scores", "warnings"]
