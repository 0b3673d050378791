"""The words that speak against counting a row: that it is owed, or is no reserve asset.

All are written as `words_of` leaves them. To teach the reader a wording, add it to a row here.
"""

import re
from typing import NamedTuple

from twin.config.kinds import Kind
from twin.reading.holdings.records import COUNTED_TWICE
from twin.reading.holdings.words import any_of


class Objection(NamedTuple):
    """A reason to set a row aside, and the words that give it."""

    why: str
    words: re.Pattern[str]
    kinds: tuple[Kind | None, ...] = ()
    """The kinds that it bears on, if not all. None stands for a row of no known kind."""
    may_be_a_name: bool = False
    """Whether a bank or a dealer may be called so, as Gold Coast Bank is."""
    is_of_labels: bool = False
    """Whether it counts only in what the row is called, and not in a remark on it."""


TIED = (
    "pledged?|pldg|restricted|restriction|encumbered|encumbrance|lien|escrow(ed)?|blocked|frozen|"
    "locked|(re)?hypothecated|on loan|loaned|lent|illiquid|gated|suspended|seized|garnished"
)
NOT_FREE = Objection(
    "pledged or restricted",
    any_of(
        f"{TIED}|freeze|lock ?up|on hold|(legal|regulatory|court) (hold|order)|unavailable|"
        "not (available|withdrawable|free|transferable)|no withdrawal|cannot be withdrawn|"
        "(as|posted|posted as) (collateral|margin|security)|collateral (posted|for|account)|"
        "(initial|variation|futures|cash|posted) margin|margin (deposit|balance|cash|posted|call)|"
        "(security|rent|rental|lease|guarantee|clearing) deposit|compensating balance|earmarked|"
        "letter of credit|(default|guaranty|guarantee) fund|securities lending|sanction(ed)?|"
        "margin (account|acct) (at|with)|\\w+ margin$|reserved for|litigation|"
        "(cash|lending) coll|mgn|restr|"
        "cannot be (moved|used)|performance bond|(l c|lc|sblc) (cover|deposit|collateral|account)|"
        "subject to (a )?(charge|control)|security interest|secures|securing|posted (to|at|with)"
    ),
)
NOT_RESERVE = "not part of the reserve"
CURRENCIES = (
    "eur|gbp|jpy|chf|cad|aud|nzd|hkd|sgd|cny|cnh|mxn|brl|sek|nok|dkk|krw|twd|inr|zar|"
    "(canadian|australian|singapore|hong kong|(new )?zealand|taiwan) dollar"
)
UNSAFE_REPO = "repo against more than Treasuries"
LATE = "not repaid by the next business day"
LONG = "a Treasury with over two years left"
FOREIGN = "not in dollars, or not the US Treasury's"
_AGENCY = "agency debt"
OTHER_FUND = "not a government money fund"
_PRIVATE = "commercial paper or other private debt"
_METAL = "gold or another commodity"
_SHARES = "shares or an exchange-traded fund"
_LOAN = "a loan, or a claim that is no trade"

OBJECTIONS = (
    NOT_FREE,
    Objection(
        NOT_RESERVE,
        any_of(
            "excluded|ineligible|not eligible|non (reserve|qualifying|eligible|permitted)|"
            "(not( in| part of)?|outside( of)?) (the )?reserve|"
            "off balance sheet|memo(randum)? item|"
            "^memo$|for information only|(corporate|house|own|proprietary) (funds|money)$"
        ),
    ),
    Objection(
        COUNTED_TWICE,
        any_of(
            "of which|look ?through|included (in the )?above|^all (bank|account|dealer)s$|"
            "(brought|carried) (forward|fwd)|(opening|beginning|prior( day)?|previous|average|"
            "running|interim) (ledger|available|collected|balance)|(closing|current) available"
        ),
    ),
    Objection("credit that has not been drawn", any_of("undrawn|unused|revolver|uncommitted")),
    Objection(NOT_FREE.why, any_of("^repo collateral|^collateral"), ("repo",), is_of_labels=True),
    Objection(NOT_FREE.why, any_of("collateral"), ("deposit", "fund", "bills", "unsettled", None)),
    Objection(
        "failed, cancelled or in default",
        any_of(
            "failed|cancell?ed|void(ed)?|rejected|reversed|defaulted|in default|impaired|overdue|"
            "past due|disputed?|written off|doubtful|receivership|bankrupt(cy)?|insolven(t|cy)|"
            "in (liquidation|administration)|^(closed|sold|matured|redeemed)$"
        ),
    ),
    Objection(
        "a term deposit",
        any_of(
            "certificates? of deposit|ctf (of )?dep\\w*|cert (of )?dep\\w*|[nye]?cd|cdars|\\bf?td$|"
            "(time|term|fixed|notice|structured|brokered|eurodollar) (dep|depo|deposit)|"
            "(?<=\\w )td \\d|^t d \\d|"
            "notice (account|period)|days? notice"
        ),
    ),
    Objection(
        LATE,
        any_of("(?<!short )term|evergreen|extendible|non ?current|deferred"),
        ("deposit", "repo", "unsettled"),
    ),
    Objection(
        UNSAFE_REPO,
        any_of(
            "agency|agencie|agcy|other (repurchase|repo|collateral)|non ?(traditional|government|"
            "govt|treasury|ust)|corporate|corp bond|high yield|investment grade|unsecured|"
            "eqty|mtge?|corps|ig|hy|uncollaterali[sz]ed"
        ),
        ("repo",),
        may_be_a_name=True,
    ),
    Objection(
        _AGENCY,
        any_of(
            "fhlb\\w*|fnma|fhlmc|ffcb|gnma|famc|tva|fannie|freddie|ginnie|farmer mac|usgse|usga|"
            "fed(eral)? (home (loan|ln)|farm|natl|national mortgage|agri\\w*)|tennessee valley|gse|"
            "government sponsored|(?<!and )agency (debt|bond|note|discount|securitie|obligation)|"
            "^(us)?31[345]\\d\\w{5}\\d?$(?<!\\d{9})"
        ),
    ),
    Objection(
        _AGENCY,
        any_of("(?<!government and )(?<!treasury and )(agency|agencie|agcy)"),
        ("bills", None),
    ),
    Objection(
        _PRIVATE,
        any_of(
            "commercial paper|comm?l? (paper|ppr)|[ae]?cp|abcp|c p|asset backed|abs|mbs|[cr]mbs|"
            "clo|"
            "mortgage (backed|securitie)|(corporate|corp|municipal|muni|bank|covered|convertible) "
            "(bond|debt|note|bill|paper|securitie|obligation)|^(corporate|muni|mun)s?$|debenture|"
            "promissory|bankers? (s )?acceptance|bills? of exchange|medium term note|mtn|vrdn|"
            "demand note|(senior|sr|subordinated|sub|structured|linked) (note|nt|debt)|unsecured "
            "(note|debt)|funding agreement|tender option|(trade|commercial) bill"
        ),
    ),
    Objection(
        "a crypto asset",
        any_of(
            "bitcoin|btc|ether|ethereum|eth|solana|crypto(currency|currencie|asset)?(?! bank)|"
            "digital asset(?! bank)|usdt|tether|dai|staked|staking|defi|^(stablecoin|token|usdc)s?$"
        ),
    ),
    Objection(
        "cash that is not at a bank",
        any_of(
            "petty cash|(at|on|with) (an |the )?exchange$|binance|kraken|okx|bybit|wallet|"
            "free credit|coinbase|bitstamp|bitfinex"
        ),
        ("deposit", None),
    ),
    Objection(
        _METAL, any_of("bullion|precious metal|xau|(gold|silver) (trust$|bar|share|coin|account)")
    ),
    Objection(_METAL, any_of("gold|silver|platinum|commodity|commoditie"), may_be_a_name=True),
    Objection(
        _SHARES,
        any_of(
            "etf|etn|etp|exchange traded|closed end|reit|adr|^stk$|^e[cp]$|equity securitie|"
            "(common|preferred|ordinary) (stock|share)|spdr|ishares"
        ),
    ),
    Objection(_SHARES, any_of("equity|equitie|stock|real estate"), may_be_a_name=True),
    Objection(
        "a derivative",
        any_of("derivative|futures|^fut$|^opt$|swap|option|warrant|(fx|currency) forward"),
    ),
    Objection(
        _LOAN,
        any_of(
            "affiliated?|related part(y|ie)|inter ?company|shareholder|prepaid|prepayment|"
            "(accrued|accrual of) (interest|income|dividend)|"
            "(interest|income|dividend|tax|fee|note|loan|account|trade|other|"
            "insurance)s? receivable|"
            "tax (refund|reclaim)|"
            "(due|receivable) from (the )?"
            "(parent|sponsor|issuer|customer|exchange|employee|director)"
        ),
    ),
    Objection(_LOAN, any_of("loan|lending|mortgage|advance to|private credit"), may_be_a_name=True),
    Objection(
        OTHER_FUND,
        any_of(
            "prime|muni|municipal|tax (exempt|free)|amt free|value advantage|tempfund|tempcash|"
            "liquid (reserve|asset)|heritage money|non (government|govt)|lvnav|vnav|floating nav|"
            "bond|(?<!fixed )income|index|idx|growth|balanced|yield (fund|plus)|high yield|credit|"
            "enhanced|ultra ?short|duration|(long|intermediate|interm|medium) term|hedge|private|"
            "short term (treasury|government|govt|federal)|total return|inflation|strategic|"
            "corporate|emerging|opportunit(y|ie)|macro|venture|absolute|arbitrage|dividend fund|"
            "s and p|nasdaq|tokeni[sz]ed|floating rate|intermediate|(government|govt) sec\\w* fund|"
            "interm tm|lng trm|fixed income fund|r6|"
            "ousg|usdy|usyc|buidl|on ?chain|swvxx|snaxx|sprxx|fzdxx|fmpxx|tmpxx|vmsxx"
        ),
        ("fund",),
        may_be_a_name=True,
    ),
    Objection(
        FOREIGN,
        any_of(
            f"{CURRENCIES}|"
            "non (u s|us|usd)|nuss|foreign (currency|cash|government|securitie|bond|bill)|gilt|"
            "bund|bubill|jgb|btf|cetes|supranational"
        ),
    ),
    Objection(
        FOREIGN, any_of("euro|sterling|yen|franc|yuan|peso|pound|foreign"), may_be_a_name=True
    ),
    Objection(
        FOREIGN,
        any_of(
            "uk|u k|united kingdom|british|hm|canada|canadian|german|germany|france|french|japan|"
            "japanese|italy|italian|spain|spanish|swiss|dutch|belgium|ireland|australia|australian|"
            "singapore|hong kong|china|india|korea|brazil|mexico|mexican|argentina|turkey|turkish|"
            "nigeria|nigerian|egypt|israel|sweden|norway|republic of|kingdom of"
        ),
        ("bills", "fund"),
        may_be_a_name=True,
    ),
    Objection(
        _PRIVATE,
        any_of("municipal|corporate|state of|city of|^(financial|industrial|utility|utilitie)s?$"),
        ("bills",),
        may_be_a_name=True,
    ),
)

OWED = any_of(
    "payable|liability|liabilitie|owed(?! (by|from|to us))|owing|overdraft|overdrawn|borrowing|"
    "borrowed|creditor|^((amounts?|cash|balances?|less) )?due to(?! (mature|settle|from))|"
    "accrued (\\w+ )?(expense|fee|tax|taxe|cost)|(fee|expense)s? accru(ed|al)|"
    "(loan|advance)s? from|margin (loan|debit)|debit balance|(credit|revolving) (line|facility)|"
    "line of credit|sold (short|under|not yet)|short (sale|position)|^short$|^less|"
    "obligation to return|collateral received|outstanding (check|cheque|wire|payment)|"
    "(pending|unsettled|unpaid) (\\w+ )?(purchase|buy|bought|redemption|withdrawal|payout|outflow)|"
    "(purchase|purchased|redemption|withdrawal|payout)s? "
    "(pending|unsettled|in (transit|process|progress|flight)|awaiting|due)|"
    "^out(going|bound)|(pending|unsettled) out(going|bound)|(wire|transfer|payment|repo)s? out$|"
    "(revolver|facility) drawn|repo (financing|funding)|^borrow(er)?$"
)
SIGNED = any_of(
    "assets (less|and|net of|in excess of) (other )?liabilitie|net other asset|due to from|"
    "receivables? (and |less )?payable|payables? (and )?receivable|assets liabilitie"
)
"""A net figure of what is due and what is owed, whose own sign counts."""
NET_OF = re.compile(
    r"(?<=\w )(?<!assets )(net of|after|adjusted for|less|excluding) (\w+ )?"
    r"(timing|settlement|pending|unsettled|outstanding|payables?|liabilities)\b.*"
)
"""A clause on what was already taken off a balance."""
HARMLESS = any_of(
    f"(not|non|no|never|without|free (of|from)|free and clear of|excluding|excl) "
    f"((currently|been|any|subject to( any)?|withdrawal|transfer) )?"
    f"({TIED}|collateral|overdraft|term|notice period)s?"
    f"( ((or|nor) )({TIED})s?)*|({TIED}) (no|n|none|false)$|cash and or derivative|"
    "payable (on demand|monthly|daily|quarterly|at maturity)|(new york|ny|houston) agency|"
    "collateral pledged (by|to us)|(includ(es|ing)|incl|plus|with) accrued (interest|income)|"
    "(gold|silver|platinum) (business )?(checking|savings)|(?<=treasury )prime(?= cash)|"
    "daily income(?= trust)|provided as collateral|"
    "(daily|weekly) liquid asset|eligible (as )?collateral|collateral eligible|"
    "corporate (checking|account|cash|deposit|demand|operating|savings|trust|banking)"
)
"""Phrases that have one of the words above, and do not mean it."""
INSTITUTION = re.compile(
    r"\b((?!(at|with|in|by|from|to|held|for|via)\b)\w+ ){1,3}(bank|banking|bancorp|savings|"
    r"credit union|trust (company|co|bank))\b( and (loan|trust))?( of \w+( \w+)?)?|"
    r"\bbank of \w+( \w+)?|\bsavings and loan\b"
)
"""A bank's name, within which a word that `may_be_a_name` means nothing."""
DEALER = re.compile(
    r"\b((?!(at|with|in|by|from|to|held|for|via|repo|agency|corporate)\b)\w+ ){1,3}"
    r"(trust|securities|capital|markets|brokers?|brokerage|dealer|financial)\b"
)
"""The same for a trust company or a dealer, in a row of deposits or repo."""

GOOD_STATUS = any_of(
    "active|open|opened|settled|held|ok|good|available|free|current|live|confirmed|cleared|"
    "complete|completed|final|posted|booked|reconciled|verified|approved|normal|performing|"
    "outstanding|eligible|insured|uninsured|unrestricted|unencumbered|unpledged|owned|long|"
    "matched|valid|in custody|segregated|overnight|on demand|invested|funded|liquid"
)

CLEARED = any_of("ficc|fixed income clearing|cleared|sponsored|ccp")
NOT_CLEARED = any_of(
    "(un|self) ?(cleared|sponsored)|non(ficc|cleared|sponsored)|bilateral(ly)?|nccbr|"
    "(non|not|no|never|ex|without|outside|off|formerly|awaiting|pending|to be|will be|eligible for)"
    "( \\w+){0,3} (ficc|fixed income clearing|cleared|clearing|sponsored|sponsorship|ccp)|"
    "(ficc|cleared|clearing|sponsored|ccp) (no|n|false|none|not|eligible|ineligible|pending|"
    "planned|applied|desk|division)|cleared (through|via|by|at) (?!(the )?(ficc|"
    "fixed|dtcc|cme))\\w+"
)
