"""The names under which a study's tests print it."""

from twin.report.show import show

print_comparison = show
print_stress = show
