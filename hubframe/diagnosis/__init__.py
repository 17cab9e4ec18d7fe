"""Why a model has no answer, and what is doubtful about an answer, in the user's terms."""
