"""Finding the currencies other than the dollar that a text speaks of."""

import re

CODE_OF_SIGN = {"€": "EUR", "£": "GBP", "¥": "JPY", "EUR": "EUR", "GBP": "GBP"}
"""The marks of other currencies that an amount may carry and still be read as a number."""
SIGN = re.compile("|".join(CODE_OF_SIGN))
_CODES = (
    "AED|ARS|AUD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EUR|GBP|HKD|HUF|IDR|ILS|INR|JPY|KES|KRW|MXN"
    "|MYR|NGN|NOK|NZD|PHP|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|VND|XAU|ZAR"
)
_CURRENCY = re.compile(
    rf"[€£¥₽₹₩₺]|(?<![A-Za-z\d])(?:X?(?:{_CODES})[A-Za-z]?"
    r"|(?i:eur|gbp|jpy|chf|euros?|yen|sterling|ro?ubles?|yuan|pesos?|rupees?|francs?))(?![A-Za-z\d])"
)


def other_currencies(text: str) -> list[str]:
    """Each sign, code or name of another currency in a text. A coin such as EURC is one too."""
    return _CURRENCY.findall(text)
