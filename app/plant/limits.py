"""The largest definition that is accepted. Vector elements count one each."""

MAX_INPUTS = 100
MAX_OUTPUTS = 500
MAX_DISTURBANCES = 30
MAX_PARAMETERS = 2000
MAX_CONSTRAINTS = 200
MAX_GRADES = 30
MAX_STATES = 200
MAX_DEFINES = 2000
MAX_VECTOR_SIZE = 100
MAX_JOINED_SIZE = 500
MAX_EXPRESSION_LENGTH = 4000
MAX_EXPRESSION_DEPTH = 100
MAX_TOTAL_EXPRESSION_LENGTH = 200_000
MAX_INTEGRATION_STEPS = 10_000
# Arithmetic operations in one evaluation of the model, after `define`, vectors and integration are written out.
MAX_MODEL_OPERATIONS = 1_000_000
# Squares of larger numbers overflow in the statistics.
MAX_MAGNITUDE = 1e100
MAX_UNCERTAIN = 30
# A table of cases. Its inputs are those that vary, with disturbances and uncertain parameters.
MAX_CASES = 10_000
MAX_TABLE_INPUTS = 30
MAX_TABLE_OUTPUTS = 60
MAX_TABLE_NUMBERS = 500_000
