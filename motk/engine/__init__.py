"""The search: generations, multi-start, and the sharing of evaluations among searches."""
