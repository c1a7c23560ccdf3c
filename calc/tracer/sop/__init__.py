"""The rules of the tracer gas SOP."""

from calc.tracer.sop import analyzer, meter, procedure

RULE_SETS = (analyzer.RULES, meter.RULES, procedure.RULES)
