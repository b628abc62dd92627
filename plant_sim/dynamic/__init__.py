"""The Williams-Otto reactor as a DCS sees it: tags that lag, wander and drop out, on an accelerated clock."""
