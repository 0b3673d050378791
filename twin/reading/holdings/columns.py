"""The columns of a table of holdings: those that have a role, and what each of the rest is for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from twin.base.errors import InputError
from twin.reading.files.table import Recognises, Table
from twin.reading.holdings.kinds import named_kind
from twin.reading.holdings.names import firm_in
from twin.reading.holdings.words import DATE, parted, words_of
from twin.reading.values import columns
from twin.reading.values.columns import Places, simplify

_MARKET_VALUES = (
    "basemarketvalue marketvaluebase marketvalueusd marketvalue fairvalue fairvalueusd "
    "tradedmarketvalue mktvalue mktval mv valueusd valusd value currentvalue fairmarketvalue fmv "
    "positionvalueinbase positionvalue totalvalue totalmarketvalue endingmarketvalue basemv "
    "reportingmarketvalue currencyvalue excludingvalueofanysponsorsupport "
    "includingvalueofanysponsorsupport basevaluecost basevalue usdvalue "
    "currentmarketvalue basemktval mktvalbase basemktvalue mktvaluebase"
)
_NAMES = (
    "name positiondescription securitydescription securityname description holdingname "
    "investmentname assetname assetdescription securitydesc securitydescription1 "
    "securitylongname securityshortname holding issuername nameofissuer issuer titleofissuer "
    "issuertitle title security investment asset position"
)
_COLUMNS = {
    "time": "asofdate asof reportdate holdingsasof holdingsdate positiondate valuationdate "
    "statementdate businessdate reportingdate balancedate snapshotdate date",
    "kind": "kind assettype securitytype categoryofinvestment investmentcategory instrumenttype "
    "investmenttype investmenttypename holdingtype type category assetcategory assetclass class "
    "instrument assetcat sectype producttype assetgroup subcategory",
    "counterparty": "counterparty counterpartyname bank bankname dealer institution",
    "name": f"{_NAMES} account accountname",
    "amount": f"{_MARKET_VALUES} balance balanceusd closingbalance endingbalance ledgerbalance "
    "closingledgerbalance closingledger currentbalance amountusd amount amortizedcost "
    "availablebalance",
    "face": "face facevalue faceamount par parvalue paramount principal principalamount nominal "
    "sharespar parshares sharesparvalue",
    "maturity": "finalmaturity finalmaturitydate finallegalmaturitydate legalmaturity "
    "finallegalinvestmentmaturitydate maturity maturitydate maturitydt matdate matdt matures "
    "debtsecmaturitydt maturityreset effectivematuritydate duedate",
    "cusip": "cusip cusipnumber cusipmember issuercusip identifier securityid isin",
    "currency": "currency ccy currencycode curcd currencyprimary localcurrency",
    "rate": "yield interestrate rate currentyield currentyld 7dayyield currentrate annualyield ytm "
    "apy yieldtomaturity percentyield percentrate percentinterestrate percentytm",
    "cleared": "cleared clearing centrallycleared iscleared ficc ficccleared clearedflag "
    "repurchaseagreementclearedflag",
    "weight": "percentpar percentweight weight percentofnetassets percentoffund percentofportfolio "
    "percentoftotal percentmarketvalue",
}
_PARTY = (
    "((financial|depository|deposit|account|repo|holding) )?"
    "(counterparty|bank|dealer|broker|institution|issuer|obligor|depository|held (at|with))"
)
_NAMES_A_PARTY = re.compile(f"(name of )?{_PARTY}(( or| and)? ({_PARTY}|fund|name))*")
_BEGINNING = re.compile("trade|settle|issue|purchase|acqui|accrual|start|open|dated|price|coupon")

Use = Literal[
    "category",
    "name",
    "symbol",
    "price",
    "quantity",
    "portfolio",
    "owner",
    "insured",
    "custodian",
    "parent",
    "lei",
    "status",
    "term",
    "part",
    "note",
]
_USES: dict[Use, re.Pattern[str]] = {
    "category": re.compile(_COLUMNS["kind"].replace(" ", "|")),
    "name": re.compile(_NAMES.replace(" ", "|")),
    "symbol": re.compile("symbol|(stock)?ticker|symbolcusip|cusip|(identifiers)?isin(value)?"),
    "price": re.compile(
        "(last|share|mark|market|close|closing|unit|base|clean)?price(per100|usd)?|nav"
    ),
    "quantity": re.compile("quantity|qty|qtyquantity|shares|sharesheld|units"),
    "portfolio": re.compile("(portfolio|book|(legal)?entity|owner)(name|title|description)?"),
    "owner": re.compile(
        "(account|acct|portfolio|fund|series|client|entity|registrant|etf|pool)"
        "(name|title|number|no|id|ticker|alias|description)?"
    ),
    "insured": re.compile("(fdic)?insured(amount|balance|usd)?"),
    "custodian": re.compile("custodian(name|bank)?"),
    "parent": re.compile(
        "ultimateparent(name)?|parent(company|entity|bank|name)|"
        "(counterparty|bank|banking|issuer|obligor)(group|parent)(name)?"
    ),
    "lei": re.compile(
        "(counterparty|issuer|bank|dealer|(ultimate)?parent)?(lei|legalentityidentifier)"
        "(code|id|number|no)?"
    ),
    "status": re.compile("(position|holding|account|settlement)?status"),
    "term": re.compile(
        "(original|remaining|withdrawal|redemption)?(term|tenor|notice|lockup|remaining)(period)?"
        "(in)?(days|weeks|months|years)?|(days|weeks|months)(to(maturity|mat)|left|notice)?|dtm|"
        "days(of)?noticerequired|"
        "(maturity|tenor|term)(bucket|band)"
    ),
    "part": re.compile(
        "(available|avail|collected|cleared|free|unencumbered|unpledged|withdrawable)"
        "(balance|bal|amount|value|funds|quantity|qty|par|face)|"
        "collateral((market)?(value|amount))?"
    ),
}
"""What a column without a role is for, by its simple name. Any other is a note."""
_LOCATION = re.compile(
    "(custody|geographic(al)?|safekeeping)?(location|jurisdiction|country)(ofcustody)?"
)
_OF_TRADES = re.compile(
    "(transaction|trans|txn|activity)(type|description|code|date)|action|buysell|commissions?"
    "(and)?(fees)?|commfee|proceeds|netamount|rundate|post(ing|ed)date|running(bal|balance)"
)
_A_BALANCE = re.compile("(running|ledger|closing|ending)?bal(ance)?")
_A_MOVEMENT = re.compile("amount|amt|debits?|credits?|withdrawals?|(money|paid)(in|out)")
_TRADE_DATES = ("tradedate", "settlementdate", "settledate")


def recogniser(named: dict[str, str]) -> Recognises:
    """A test of whether a cell is the name of a column of holdings."""
    knows = columns.recogniser(_COLUMNS, *named.values())
    return lambda cell: knows(_plain(cell))


def use_of(title: str) -> Use:
    """What a column is for, if it has no role."""
    return next((use for use, usual in _USES.items() if usual.fullmatch(simplify(title))), "note")


def is_location(title: str) -> bool:
    """Whether a column says where a holding is kept."""
    return bool(_LOCATION.fullmatch(simplify(title)))


def unit_of(title: str) -> str:
    """The unit of a column of terms: the one in its title, or else days."""
    return next((unit for unit in ("weeks", "months", "years") if unit in simplify(title)), "days")


def has_values(header: Sequence[str]) -> bool:
    """Whether a row names a column of values or of faces."""
    knows = columns.recogniser({role: _COLUMNS[role] for role in ("amount", "face")})
    return any(knows(_plain(title)) for title in header)


def lists_trades(header: Sequence[str], is_alone: bool) -> bool:
    """Whether a header is that of a list of trades, or of a bank's transactions.

    A balance beside an amount shows it. So does a trade date, beside another table.
    """
    names = {columns.split_unit(_plain(title))[0] for title in header}
    if any(map(_A_BALANCE.fullmatch, names)) and any(map(_A_MOVEMENT.fullmatch, names)):
        return True
    if not names.isdisjoint(_MARKET_VALUES.split()):
        return False
    is_dated = not is_alone and not names.isdisjoint(_TRADE_DATES)
    return is_dated or any(map(_OF_TRADES.fullmatch, names))


def may_list_movements(titles: Mapping[str, str]) -> bool:
    """Whether the columns, by role, are a bank statement's: a date, a description and an amount."""
    names = {role: columns.split_unit(title)[0] for role, title in titles.items()}
    is_described = names.get("time") == "date" and names.get("name") == "description"
    return is_described and bool(_A_MOVEMENT.fullmatch(names.get("amount", "")))


def find_places(table: Table, named: dict[str, str]) -> Places:
    """Find the column of each role, or say which option names the one that is missing."""
    header = [title if title in named.values() else _plain(title) for title in table.header]
    places = columns.find_columns(replace(table, header=header, body=iter(())), _COLUMNS, named)
    titles = columns.list_columns(table.header)
    uses = {use_of(header[at]): at for at in table.unplaced(places)}
    if not places.keys() & {"amount", "face"} and {"quantity", "price"} <= uses.keys():
        places["face"] = uses["quantity"]
    if not places.keys() & {"amount", "face"}:
        raise InputError(f"{table.name}: no values among {titles}; pass --amount-column NAME")
    free = table.unplaced(places)
    symbols = [p for p in free if use_of(header[p]) == "symbol"]
    if symbols and ("name" not in places or use_of(header[places["name"]]) == "owner"):
        places["name"] = symbols[0]
    if "kind" not in places:
        notes = (p for p in free if use_of(header[p]) == "note")
        telling = [p for p in notes if _mostly([bool(named_kind(c)) for c in table.sample(p)])]
        places |= {"kind": telling[0]} if len(telling) == 1 else {}
    parties = [p for p in free if _NAMES_A_PARTY.fullmatch(words_of(header[p]))]
    named_cells = table.sample(places["name"]) if "name" in places else []
    if _mostly([bool(firm_in(cell).name) for cell in named_cells]):  # then these are go-betweens
        parties = [p for p in parties if simplify(header[p]) not in ("broker", "depository")]
    if "counterparty" not in places and len(parties) == 1:
        places["counterparty"] = parties[0]
    if not places.keys() & {"kind", "name", "cusip"}:
        raise InputError(f"{table.name}: no kinds among {titles}; pass --kind-column NAME")
    if "maturity" not in places:
        _ask_for_maturities(table, places)
    return places


def _plain(title: str) -> str:
    """A title as the vocabulary has it: "%Par" is not "Par", and "Mkt Val (Market Value)" is."""
    short, _, spelled_out = title.partition("(")
    if {simplify(short), simplify(spelled_out)} <= set(_MARKET_VALUES.split()):
        return spelled_out.rstrip(") ")
    return f"percent {title}" if "%" in title else title


def _ask_for_maturities(table: Table, places: Places) -> None:
    """Refuse a file whose bills have no date in their names, if some column may have it."""
    dated = [
        table.header[place]
        for place in table.unplaced(places)
        if use_of(table.header[place]) in ("note", "term")
        and not _BEGINNING.search(words_of(parted(table.header[place])))
        and _mostly([bool(DATE.match(cell)) for cell in table.sample(place)])
    ]
    kinds, names = (table.sample(places[r]) if r in places else [] for r in ("kind", "name"))
    has_bills = any(named_kind(cell) == "bills" for cell in (*kinds, *names))
    if dated and has_bills and not any(named_kind(n) == "bills" and DATE.search(n) for n in names):
        raise InputError(
            f"{table.name}: no column is known to hold maturities; pass --maturity-column with "
            f"one of {columns.list_columns(dated)}"
        )


def _mostly(truths: Sequence[bool]) -> bool:
    return 2 * truths.count(True) > len(truths)
