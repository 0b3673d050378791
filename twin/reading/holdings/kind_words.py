"""The words that are evidence of a holding's kind. All are written as `words_of` leaves them."""

import re

from twin.config.kinds import Kind
from twin.reading.holdings.words import any_of

_US = "(u s |us |usa |united states (of )?(america |amer )?)"
_TREASURY = "(treasury|treasuries|treas|trsy|tsy|tres)"
_GOVERNMENT = f"({_TREASURY}|government|govt|gov|gvt|federal|fed|t ?bill|bill|ust)"

FIRM: dict[Kind, re.Pattern[str]] = {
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
}
"""What tells a kind wherever it stands. Within one cell, the first kind that is found counts."""

TREASURY = re.compile(rf"{_US}?{_TREASURY}( [bnt])?( \d.*)?|{_US}zero( .*)?")
"""A cell that is only the Treasury's name: bills, unless the row says repo or a fund."""
TREASURY_ID = re.compile(r"(US)?912(79[3-7]|8[0-3][0-9A-Z])[0-9A-Z]{3}\d?")
OTHER_ID = re.compile(r"(US)?(?!000|999)\d{3}(?=\d*[A-Z])[0-9A-Z]{5}\d\d?|(?!US)[A-Z]{2}\w{9}\d")
"""The CUSIP or ISIN of a bond, which is another issuer's unless it is a `TREASURY_ID`."""
CASH_CODE = re.compile(r".*(CASH|USD|DDA).*|(000|999).*")
MONEY_FUND_TICKER = re.compile(r"[A-Z]{3}XX\**")

FUND_CATEGORY = any_of(
    "money (market|mkt)(?! (deposit|account|instrument))|mutual fund|investment company|stiv|"
    "stif|short term investment (fund|vehicle)|registered fund|open end|fund|sweep"
)
"""Where money funds are filed beside other things, so that the name must bear it out."""
FUND = re.compile("funds?")
"""Our own word for a money fund. In someone else's column it may be any fund."""
MONEY_MARKET = any_of("money (market|mkt)(?! (deposit|account|acct|saving|instrument|check))")
GOVERNMENT_FUND = any_of(
    f"{_GOVERNMENT}|fedfund|t fund|spaxx|fdrxx|fzfxx|fdlxx|vmfxx|vusxx|snsxx|snvxx|snoxx|fgxxx"
)

CASH = any_of(
    "cash(?! (and )?(cash )?equiv)|deposit|dda|mmda|checking|savings(?! (bank|and))|^bank$|"
    "(bank|current|operating) balance|(bank|current|operating|settlement) (account|acct)|"
    "money market account|^(u s |us |united states )dollar|^usd$|^currency$|fcash|due from bank"
)
DEPOSIT = any_of("deposit|dda|mmda")
"""Of the words for cash, those that never stand for a type of account or a class of assets."""
CASH_AT = re.compile(
    r"\b(cash|deposits?|account|balances?)( held)? (at|with)\b|"
    r"^(cash|(demand |bank )?deposits?) *[-–—:,(]|[-–—:,(] *(cash|(demand )?deposits?)\)?$",
    re.IGNORECASE,
)
"""How cash is joined to the name of its bank. This one is matched against the cell itself."""
A_BANK = any_of(
    "\\w*bank|banking|bankers|banco|banque|bk|trust|bancorp|n a|national association|fsb|"
    "credit union|federal reserve|savings and loan|g ?sib|bny|bnym|mellon|state street|citi|"
    "j ?p ?morgan|jpm|chase|wells fargo|goldman|morgan stanley|hsbc|barclays|bnp|ubs|pnc|truist|"
    "bofa|svb|mufg|mizuho|smbc|santander|standard chartered|capital one|cross river|dbs|rbc|bmo"
)
A_COMPANY = any_of("inc|corp|corporation|co|company|ltd|limited|llc|lp|plc|holding|group|funding")
A_SECURITY = any_of("note|nt|bond|bd|bill|share|shs|unit|com|class [a-z]|cl [a-z]|fund|series")
FLOATING = any_of("frn|floating|floater|flt|fltg|var(iable)? rate|^tf")

GENERAL = frozenset(
    re.findall(
        r"\w+",
        """u s us usd dollar dollars united states cash csh deposit deposits demand bank banks
        banking account accounts balance balances held at in with of and or the on by other others
        various several multiple regulated insured financial institution institutions treasury
        treasuries government govt agency repo repos repurchase agreement agreements reverse
        overnight term tri party triparty bilateral collateralized collateralised backed secured
        money market fund funds mmf mutual prime reserve reserves operating checking savings
        current custody custodian cleared uncleared non not sponsored dealer dealers counterparty
        counterparties unknown undisclosed unnamed equivalent equivalents currency joint dda mmda
        acct settlement revrepo ust collateral investment investments interest bearing noninterest
        unrestricted unencumbered available uninvested free fdic sweep fcash due from hand ledger
        closing ending principal income settled call sight bills unsettled open core position
        program broker mint mints minting redemption redemptions main primary secondary omnibus
        net tot sum consolidated fixed rate concentration collection collections disbursement""",
    )
)
"""Words that describe a holding, and name no bank, dealer or fund."""
OF_TREASURIES = GENERAL | frozenset(
    re.findall(
        r"\w+",
        """treas trsy tsy tres bill bil bils tbill tbills note notes nts bond bonds bds debt zero
        cpn coupon frn floating rate flt fltg var variable strip strips stripped prin int pmt tips
        inflation infl indexed index protected discount disc securities security sec obligation
        obligations america amer usa gov dept department dtd dated mtd mat maturity matures maturing
        issued ser series week weeks wks day days month months year years management mgmt cmb when
        lot short long ladder rung direct unsecured sovereign bearer book entry ustb ustn reg""",
    )
)
"""The words that a Treasury's name is made of. Any other may be that of another issuer."""
A_TRADE = any_of(
    "unsettled|timing|pending|transit|settlement|settle|trade|sold|sale|securitie|investment|"
    "bill|treasury|matured|maturity|proceed|broker|custodian|wire|net|liabilitie|payable|repo"
)
"""What shows a receivable to be on its way, and not some other claim."""
SAYS_LITTLE = GENERAL | frozenset(
    re.findall(
        r"\w+",
        """fixed bond bonds debt dbt security securities short instrument instruments marketable
        asset assets liquid liquidity long margin sovereign obligations note notes stiv stif
        vehicle company registered end holdings direct domestic agencies issues fi mm""",
    )
)
"""The words of a category that leaves the kind to the rest of the row."""
