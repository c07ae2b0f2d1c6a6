"""The best objectives known for the examples, from a slow multistart search."""

BEST_KNOWN = {
    "coconut-at-eil": 809.456,
    "coconut-even-sex-ratio": 647.79,
    "coconut-early": 725.01,
    "coconut-budget-peak": 2.45670e7,
    "coconut-season": 16_900.6,
    "mealybug-budget": 15_400,
    "mealybug-weekly": 492.8,
}
