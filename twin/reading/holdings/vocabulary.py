"""The words that the reader of holdings understands. Any other raises a doubt.

All are written as `words_of` leaves them. To teach the reader a harmless word, add it here. A word
that could turn a sentence round, such as "not", "for" or "term", is understood only in a phrase.
"""

import re
from typing import NamedTuple

from twin.config.kinds import Kind
from twin.reading.holdings.words import any_of
from twin.reading.values.remarks import word_set

# What shows a row's kind

_US = "(u s |us |usa |united states (of )?(america |amer )?)"
_TREASURY = "(treasury|treasuries|treas|trsy|tsy|tres)"
_GOVERNMENT = f"({_TREASURY}|government|govt|gov|gvt|federal|fed|t ?bill|bill|ust)"

KIND_WORDS: dict[Kind, re.Pattern[str]] = {
    "unsettled": any_of(
        "unsettled|timing|pending|in transit|receivable|due (to )?from (broker|custodian)|"
        "settlement difference|net (other|current) asset|awaiting settlement|uncollected|"
        "other assets (less|and|net of|in excess of) (other )?liabilitie"
    ),
    "repo": any_of("(rev)?repo|repurchase|rrp|tri ?party|agreements? to resell|^ra$|^rp$"),
    "fund": any_of(
        "(money|mny) ((market|mkt) )?(mutual )?(fund|fd|portfolio)|mmf|mm fund|mmkt|csh fnd|"
        "liquidity fund|fedfund|held in money market|"
        f"(?!fed(eral)? funds){_GOVERNMENT} "
        "((plus|only|trust|securities|instl|institutional|reserves?) )*"
        "(money(?! market (deposit|account|instrument))|mny|mm|liquidity|fund|fd|portfolio|"
        "cash (reserve|management|mgmt|fund|portfolio))|"
        f"^(?!{_US}|{_GOVERNMENT}|short|direct|total|other)\\w.* {_GOVERNMENT} obli\\w*"
    ),
    "bills": any_of(
        f"t ?bill|^bill|ust[bn]?|cash management bill|wi ?b \\d+|t ?(note|bond)|"
        f"{_TREASURY} (bill|bil|bl|debt|note|nt|bond|bd|n b|frn|floating|flt|securitie|"
        "security|sec|obligation|coupon|strip|discount|inflation|infl|zero|bill\\d+\\w*)|"
        f"obligations? of the {_US}?treasury|{_US}(government |govt )?bill|"
        "^(b|t|tf) \\d[\\d ]* \\d\\d$"
    ),
    "deposit": any_of("deposit|dda|mmda|insured share"),
}
"""What tells a kind wherever it stands. Within one cell, the first kind that is found counts."""
TREASURY_ALONE = re.compile(rf"{_US}?{_TREASURY}( [bnt])?( \d.*)?|{_US}zero( .*)?")
CASH = any_of(
    "cash(?! (and )?(cash )?equiv)|checking|savings(?! (bank|and))|^bank$|due from bank|fcash|"
    "(bank|current|operating|settlement|money market) (account|acct)|^usd$|currency|"
    "(bank|current|operating|reserve) balance|^(u s |us |united states )dollar|federal reserve"
)
"""What shows a deposit if nothing shows more: "Cash" may also be a class of assets."""
FUND_CATEGORY = any_of(
    "money (market|mkt)(?! (deposit|account|instrument))|mutual fund|investment company|stiv|"
    "stif|short term investment (fund|vehicle)|registered fund|open end|fund|sweep"
)
MONEY_MARKET = any_of("money (market|mkt)(?! (deposit|account|acct|saving|instrument|check))")
OF_GOVERNMENT = any_of(f"{_GOVERNMENT}|fedfund|t fund|spaxx|fdrxx|fzfxx|vmfxx|vusxx|snsxx|snvxx")
OF_MONEY = any_of("money|mny|mmf?|mmkt|cash|csh|liquidity|obli\\w*|fedfund|stif|stiv|[a-z]{3}xx")
"""A fund must show both of these: a government's bond fund is no money fund."""
TREASURY_ID = re.compile(r"(US)?912(79[3-7]|8[0-3][0-9A-Z])[0-9A-Z]{3}\d?")
OTHER_ID = re.compile(r"(US)?(?!000|999)\d{3}(?=\d*[A-Z])[0-9A-Z]{5}\d\d?|(?!US)[A-Z]{2}\w{9}\d")
"""The CUSIP or ISIN of a bond, which is another issuer's unless it is a `TREASURY_ID`."""
MONEY_FUND_TICKER = re.compile(r"[A-Z]{3}XX\**")
TICKER_IN_TEXT = re.compile(r"\b[A-Z]{3}XX\b")

# What does no harm

_OF_ANY = word_set(
    """a an and at by in of on or the with u s us usa usd dollar dollars united states america new
    york ny domestic cash reserve reserves account accounts acct balance balances held custody
    custodian safekeeping bank position positions asset assets investment investments value market
    fair amount total net current principal interest accrued income rate yield daily day days
    overnight open due dated dtd mat mtd matures maturing maturity settled active ok good available
    free confirmed reconciled final booked eligible permitted qualifying liquid liquidity long
    unrestricted unencumbered unpledged segregated main primary secondary core other summary level
    equivalent equivalents instrument instruments direct book entry tokenized tokenised onchain
    aaa aaam aa mf p cr bp bps pct cusip isin ref am pm et est edt fedwire fully act"""
)
_OF_GOVERNMENT = word_set("treasury treasuries treas trsy tsy tres ust government govt gov gvt t")
_OF_TREASURIES = _OF_GOVERNMENT | word_set(
    """b n tf bill bills bil bils bl tbill tbills note notes nt nts bond bonds bd bds debt zero cpn
    coupon frn floating flt fltg var variable discount disc securities security sec obligation
    obligations amer dept department issued ser series week weeks wk wks month months year years
    management mgmt cmb wi when lot ladder rung sovereign ustb ustn reg"""
)
UNDERSTOOD: dict[Kind, frozenset[str]] = {
    "deposit": _OF_ANY
    | word_set(
        """deposit deposits demand dda mmda checking savings operating settlement master commercial
        business banks banking various several regulated insured uninsured fdic ncua
        depository financial institution institutions bearing noninterest uninvested sweep ics
        intrafi network program fcash csh currency ledger closing ending call sight mint mints
        minting redemption redemptions omnibus concentration collection branch fbo federal fed
        treasury funds gsib opened withdrawable"""
    ),
    "repo": _OF_ANY
    | _OF_TREASURIES
    | word_set(
        """repo repos revrepo rrp ra rp repurchase agreement agreements reverse tri party triparty
        bilateral dvp gc gcf general collateral collateralized collateralised backed secured only
        if dealer dealers counterparty various several joint price proceeds purchased o haircut
        ficc cleared centrally sponsored uncleared branch lend lent buyer sofr"""
    ),
    "fund": _OF_ANY
    | _OF_GOVERNMENT
    | word_set(
        """fund funds fd fnd portfolio money mny mkt mm mmf mmkt csh mutual federal fed fedfund plus
        only trust securities obligations obligation oblig obligs institutional instl inst investor
        class cl shares share capital premier select admin service agency sl management mgmt stif
        sweep wam wal nav stable bill bills repo series digital rf i m x y z"""
    ),
    "bills": _OF_ANY | _OF_TREASURIES,
    "unsettled": _OF_ANY
    | _OF_TREASURIES
    | word_set(
        """unsettled timing pending transit settlement settle awaiting difference differences
        uncollected receivable receivables trade trades sold sale sales matured proceeds broker
        wire activity from repo liabilities less excess payable payables"""
    ),
}
OF_A_CATEGORY = _OF_TREASURIES | word_set(
    """fixed fi dbt marketable money mkt mm fund funds mutual company registered end stiv stif
    vehicle holdings issues margin"""
)
"""Words that only file a row, and leave its kind to the rest of it."""

TIED = (
    "pledged?|pldg|restricted|restriction|encumbered|encumbrance|lien|escrow(ed)?|blocked|frozen|"
    "locked|(re)?hypothecated|on loan|loaned|illiquid|gated?|suspended|seized|on hold|hold amount|"
    "^holds$"
)
_DENIED = "(not|non|no|never|without|free (of|from)|free and clear of)"
HARMLESS = any_of(
    f"{_DENIED} ((is|currently|been|any|subject to( any)?|withdrawal|transfer) )?"
    f"({TIED}|lent|overdraft|notice period|default)s?( (or|nor) ({TIED})s?)*"
    "( sec| security)?( flag)?|"
    f"{_DENIED} (fdic )?(insured|interest bearing|in custody)|"
    f"{_DENIED} (centrally )?(cleared|ficc|sponsored)|"
    "cash and or derivative|short term(?! (treasury|government|govt|federal))|payable on demand|"
    "cash and due from bank|(new york|ny|houston) agency|agreements? to resell|purchased under|"
    "(daily|weekly) liquid asset( security)?( flag)?|(government|treasury) and agency|"
    "eligible (as )?collateral|pledgeable|fed(eral)? funds (less|plus|minus)|"
    "money market (deposit )?account|held in money market|^(l s|long short) l$|"
    "(under|below|up to) [\\d ]+ (at|in|per) (each )?bank|(net of|after) (\\w+ )?(timing|"
    "settlement|pending|unsettled)( and settlement)?( trade| difference)?|"
    "^credit$|credit (balance|rating)|^t [01]$|insured share|standing to the credit|"
    "money(?= standing)|held as(?= demand)|coins and(?= currency)|"
    "(fbo|for the benefit of) (the )?(token |coin |stablecoin )?holder|rule 2a 7|"
    "per (the )?(bank |custodian )?statement|short (dated|maturity)|short(?= (t )?bill)|"
    "(a )?remaining maturity of \\d+ days or less|\\d+ days or less|to be repurchased|on chain"
)
"""Phrases that do no harm, though some of their words would."""


# What is plainly no reserve asset


class Objection(NamedTuple):
    """A reason to set a row aside, and the plain words that give it."""

    why: str
    words: re.Pattern[str]
    kinds: tuple[Kind, ...] = ()
    """The kinds that it bears on, if not all."""
    may_be_a_name: bool = False
    """Whether a bank or a dealer may be called so, as Gold Coast Bank is."""


NOT_FREE = "pledged or restricted"
COUNTED_TWICE = "counted in another row"
LATE = "not repaid by the next business day"
LONG = "a Treasury with over two years left"
OTHER_FUND = "not a government money fund"
BORROWED = "cash borrowed by repo"
CURRENCIES = "eur|gbp|jpy|chf|cad|aud|hkd|sgd|cny|mxn|brl|(canadian|australian|hong kong) dollar"
_FOREIGN = "not in dollars, or not the US Treasury's"
OBJECTIONS = (
    Objection(NOT_FREE, any_of(f"{TIED}|(as|cash|posted) (collateral|margin)|not available")),
    Objection(NOT_FREE, any_of("collateral|margin"), ("deposit",)),
    Objection(NOT_FREE, any_of("^(repo )?collateral(?! (type|class|value|market))"), ("repo",)),
    Objection(
        BORROWED,
        any_of(
            "(money|cash|funds|proceeds) received|seller|cash in$|^repo (obligation|proceed)s?$"
        ),
        ("repo",),
    ),
    Objection("not part of the reserve", any_of("excluded|ineligible|not eligible")),
    Objection(
        COUNTED_TWICE,
        any_of(
            "of which|look ?through|(brought|carried) forward|(opening|average) (ledger|balance)"
        ),
    ),
    Objection("in default", any_of("defaulted|in default|receivership|bankrupt(cy)?")),
    Objection(
        "a term deposit", any_of("certificates? of deposit|cd|(time|term|fixed|notice) deposit")
    ),
    Objection(LATE, any_of("term|evergreen"), ("repo",)),
    Objection(
        "repo against more than Treasuries",
        any_of("agency|corporate bond|equitie|other repurchase|unsecured|not collateral\\w*"),
        ("repo",),
    ),
    Objection("agency debt", any_of("fhlb|fnma|fhlmc|ffcb|federal home loan|agency debt|usgse")),
    Objection(
        "commercial paper or other private debt", any_of("commercial paper|cp|corporate bond")
    ),
    Objection("a crypto asset", any_of("bitcoin|btc|ether(eum)?|eth|usdt|crypto(?! bank)")),
    Objection("a derivative", any_of("derivative|futures|swap|option")),
    Objection("shares or an exchange-traded fund", any_of("etf|exchange traded|common stock")),
    Objection("shares or an exchange-traded fund", any_of("equity|equitie"), may_be_a_name=True),
    Objection("gold or another commodity", any_of("bullion|(gold|silver) (trust$|bar)")),
    Objection("gold or another commodity", any_of("gold|silver|precious"), may_be_a_name=True),
    Objection("a loan, or a claim that is no trade", any_of("^accrued interest|affiliate")),
    Objection("a loan, or a claim that is no trade", any_of("loan"), may_be_a_name=True),
    Objection(OTHER_FUND, any_of("prime|muni|municipal|tax exempt|bond|income"), ("fund",)),
    Objection(OTHER_FUND, any_of("long (term|duration|treasury|government)"), ("fund",)),
    Objection(_FOREIGN, any_of(f"{CURRENCIES}|gilt|bund")),
    Objection(
        _FOREIGN,
        any_of(
            "uk|u k|british|canada|canadian|german|french|japan(ese)?|euro(pean)?|sterling|swiss|"
            "brazil(ian)?|mexic(o|an)|chin(a|ese)|indian?|australian?|emerging|foreign"
        ),
        ("bills", "fund"),
    ),
)

OWED = any_of(
    "payable|liability|liabilitie|overdraft|overdrawn|borrow(ing|ed|er)?|^((cash|less) )?due to|"
    "accrued (\\w+ )?(expense|fee|tax)|loans? from|sold (short|under)|short (sale|position)|"
    "^short$|^less|(wire|transfer|payment|repo)s? out$|"
    "(pending|unsettled|unpaid) (\\w+ )?(purchase|redemption|withdrawal|payout)|"
    "(purchase|redemption|withdrawal|payout)s? (pending|unsettled|in (transit|process))|"
    "^(unsettled )?purchases? of"
)
SIGNED = any_of(
    "assets (less|and|net of|in excess of) (other )?liabilitie|net other asset|due to from|"
    "receivables? (and |less )?payable|payables? (and )?receivable"
)
"""A net figure of what is due and what is owed, whose own sign counts."""

CLEARED = any_of("ficc|fixed income clearing|cleared|sponsored")
CLEARED_CENTRALLY = re.compile(
    r"(?!.*\b(if|only|available)\b).*\b(ficc|centrally cleared|(cleared|sponsored) (reverse )?repo)"
)
"""Words that leave no doubt of it. "Cleared" alone may only mean settled."""
BILATERAL = any_of("uncleared|bilateral")
NOT_CLEARED = any_of(
    f"uncleared|bilateral|{_DENIED} (centrally )?(cleared|ficc|sponsored)|eligible"
)
A_SWEEP_NETWORK = any_of(
    "(insured( \\w+)*|fdic) (sweep|network|program)|ics|intrafi|(each|per) bank(?! statement)"
)
ALSO_IN_CASH = any_of("^cash equivalent$|in (the )?cash|(and|with|plus) sweep")
"""What a broker says of a fund that its cash balance includes."""
IN_PART = re.compile(
    r"(?<![\d.])\d\d?(\.\d+)? ?% *(collateral|secured|backed)|\bnav\W*0?\.(?!99)\d|^held$|"
    r"(?<![\w.,/#-])(?!100 ?%)(\$[\d,.]+[kmb]*|[\d.]+ ?(%|[kmb]+)|\d{5,}|\d+(,\d{3})+)"
    r" *(available|free|held|unrestricted|withdrawable)\b|"
    r"\b(available|free|held|unrestricted|withdrawable)( balance| amount)?:? *(?!100 ?%)"
    r"(\$\d|[\d.]+ ?(%|[kmb]+\b)|\d{5}|\d+,\d{3})",
    re.IGNORECASE,
)
"""Harmless words that, with a figure or with nothing else, say that not all of a row is there."""
OF_A_FIGURE = OF_A_CATEGORY | word_set(
    """cost basis amortized amortised original notional par face nominal quantity qty shares units
    base local mv mkt val bal amt traded carrying settlement price proceeds purchase gain loss
    unrealized unrealised change prior previous opening beginning average avg ytd annual estimated
    est date code including excluding any sponsor support exposure limit unnamed column"""
)
"""The further words that do no harm in the title of a column of amounts."""
OWN_MONEY = any_of("corporate|not|own|house|proprietary")
"""What marks an account as the company's, though every row is in it."""
OF_A_CAPTION = word_set(
    """as for is are all report reporting statement statements holdings portfolio summary detail
    date period ended ending close business generated prepared printed exported page source data
    unaudited figures amounts values prices thousands millions rounded shown stated schedule
    end file download downloaded time stablecoin coin token"""
)
"""The further words that do no harm in a title or a footer."""
