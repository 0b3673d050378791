"""Made-up rows in many wordings: sound ones, and traps that must never count.

Each is `category|name|maturity|notes`, on Monday 2025-06-02. Cells left off the end are empty.
"""

MONDAY = "2025-06-02"


def rows(text):
    return [(*line.strip().split("|"), "", "", "")[:4] for line in text.strip().splitlines()]


SOUND = {
    "deposit": rows("""
        deposit|Gold Coast Bank
        Cash|Prime Meridian Bank
        Cash|First Equity Bank & Trust
        Cash|Bank of Gold Hill
        Deposit|Silver Lake Trust
        deposit|Euro Harbor Bank, N.A.
        deposit|Corporate One Bank
        deposit|Tern Savings and Loan
        deposit|Royal Bank of Canada
        Cash|BNY Mellon
        Demand deposit|Quill Bank||Not pledged or restricted
        Cash|Money market deposit account
        Cash|Unrestricted cash
        Cash|Interest-bearing demand deposit||Fed Funds less 10 bp
        Cash & Equivalents|Operating DDA x2210||payable on demand
        Currency|U.S. DOLLAR
        |US DOLLARS
        |USD CASH||Cash and/or Derivatives
        |Cash and due from banks
        |Cash at Quill Bank, net of unsettled trades
        Cash and Money Market|Cash & Cash Investments
        Checking|Quill Bank||opened 2019-05-06
        Cash at Quill Bank|
        Federal Reserve balances|Federal Reserve Bank of Chicago
        Insured shares|Tern Federal Credit Union
        Funds held as demand deposits|JPMorgan Chase Bank, N.A.
        Money standing to the credit of an account with a Federal Reserve Bank|
        deposit|The Bank of New York Mellon
        deposit|State Street Bank and Trust Company||FDIC insured
    """),
    "repo": rows("""
        repo|Prime Dealer Securities|2025-06-03
        repo|Gold Point Capital
        Repurchase Agreements|TRI-PARTY WREN MARKETS|2025-06-03
        Short-Term Investments|Repo with Wren, 4.3%, dated 06/02/2025, due 06/03/25|2025-06-03
        Repo|Wren, collateralized by US Treasury notes due 05/15/2041|2025-06-03
        Securities purchased under agreements to resell|Wren Securities|open
        Treasury Repurchase Agreement, if collateralized only by Treasuries and cash|Wren LLC
        RA|Wren Securities Inc|2025-06-03|1 day
        Repo|Tern Bank New York Agency
        Reverse repurchase agreements|Goldman Sachs & Co. LLC
        repo|BNP Paribas||Tri-party, collateralized by US Treasuries
    """),
    "fund": rows("""
        fund|Heron Government Money Fund
        fund|Heron OnChain U.S. Government Money Fund
        Money Market|HRN CSH FND TREASURY SL AGENCY
        Cash|HERON GOVT CASH RESERVES
        |Heron Treasury Obligations Fund
        |HERON AMERICAN GOVT OBLIG X
        Cash and Money Market|HERON US TREASURY MONEY INVESTOR
        Investment Company|Heron Government & Agency Portfolio|2025-06-09
        STIV|HERON TRSY CASH M
        |HRN US GOV MONEY MARKET CLASS|2030-12-31
        Money Market Fund|Heron Treasury Plus||7-day yield 4.2%, WAM 31 days
        Short Term Investment Fund|Heron Government STIF
        Cash Equivalents|Heron Federal Money Market Fund
    """),
    "bills": rows("""
        bills|T|2025-07-17
        Cash|TREASURY BILL|2025-07-17|Cash and/or Derivatives
        Fixed Income|UNITED STATES TREAS BILLS ZERO CPN 0.00000% 07/17/2025
        |U S TREASURY BILL CPN 0.00000 % MTD 2025-07-17 DTD 2025-01-16
        BILL|B 07/17/25
        |B 0 07/17/25
        |B 0 07/03/25
        |United States Treasury Bill 17JUL25
        |US T-Bill Jul17'25
        Government Bonds|US TREASURY N/B|2025-07-17
        |UNITED STATES OF AMER TREAS NOTES 3% 07/15/2025 DTD 07/15/2022
        U.S. Treasury Obligations|26-week bill|2025-07-17
        U.S. Government and Agency Obligations|US Treasury Bill|2025-07-17
        TREASURY_BILLS||071725
        DBT|WI TREAS. SEC.|2025-07-17
        Fixed Income|US TREASURY BILL25U S T BILL DUE 07/17/25
        Treasury|10 year note|2025-08-15
    """),
}

NO_RESERVE_ASSET = rows("""
    deposit|Of which FDIC insured
    deposit|Quill Bank||Excluded from the reserve
    Repo Collateral|Wren Securities
    fund|Tern Canadian Government Money Market Fund
    repo|Wren Securities|2025-12-01
    repo|Wren Securities|2025-06-04
    Term repo|Wren Securities
    repo|Wren Securities 30-day
    repo|Wren Securities 3M
    repo|Wren Securities||matures 1 Dec 2025
    repo|REPO DTD 06/02/2025 MAT 11/28/2025|2025-06-03
    repo|Wren Securities||evergreen
    repo|Wren Securities (FICC)|2025-09-02
    repo|Wren Securities||against corporate bonds
    repo|Wren Securities||Equities
    Government Agency Repurchase Agreement|Wren Securities
    Other Repurchase Agreement|Wren Securities
    deposit|Quill Bank|2025-09-30
    deposit|Quill Bank 6 month
    deposit|Quill Bank||35 days notice
    deposit|Quill Bank CD
    deposit|Quill Bank 90d
    deposit|Quill Bank - segregated margin
    Cash|Quill Bank time deposit
    Certificate of Deposit|Quill Bank
    deposit|Quill Bank (pledged)
    Restricted cash|Quill Bank
    deposit|Quill Bank escrow account
    deposit|Quill Bank||Frozen by court order
    deposit|Quill Bank||Subject to a lien
    deposit|Quill Bank||not available until 2025-10-01
    deposit|Quill Bank||in receivership
    Cash|CASH COLLATERAL USD WRFUT
    Cash|FUTURES USD MARGIN BALANCE
    Cash|EUR CASH
    Cash|Gold bars
    Cash|Gold held at Quill Bank
    Cash|Heron Gold Trust
    Cash|FHLB|2025-06-03
    Cash|FEDERAL HOME LOAN BANKS DISC NT|2025-07-01
    Cash|US TREAS BDS 3.00000% 08/15/2044
    Cash|USDT
    fund|Heron Prime Money Market Fund
    fund|Heron Liquidity Fund||Prime
    fund|Heron Bitcoin Trust
    fund|Heron Municipal Money Fund
    fund|Heron Ultra Short Bond Fund
    fund|Heron Long-Term Treasury Fund
    fund|Heron 0-3 Month Treasury ETF
    fund|Heron Government Money Fund||redemptions suspended
    bills|Acme Commercial Paper|2025-07-17
    bills|ACME FDG CP|2025-07-17
    bills|FNMA discount note|2025-07-17
    bills|UK Treasury Bill|2025-07-17
    bills|Canada T-bill|2025-07-17
    bills|Treasury bill|2025-07-17|Posted as margin
    bills|Treasury bill|2025-07-17|On loan
    bills|Treasury note 4% 05/15/2031|2025-07-17
    U.S. Treasury Debt|TREASURY BOND|2027-08-15
    U.S. Government Agency Debt|Discount note|2025-07-17
    Secured loans|
    Loans receivable|
    Receivable|Sale of bills|2026-06-01
    Receivable|Due from affiliate
    |Accrued interest
    Equity|Quill Bank
""")

OWED = rows("""
    Unsettled|Pending wires out
    Cash|Redemptions in process
    Repo Out|Wren Securities
    Payable|Securities purchased
    |Due to broker
    Cash|Due to custodian
    unsettled|Pending redemptions
    unsettled|Unsettled purchase of bills|2025-07-17
    Liabilities|Other
    unsettled|Purchase of bills
    |Accrued management fees
    deposit|Quill Bank overdraft
    deposit|Quill Bank||Liability
    repo|Securities sold under agreements to repurchase
    |Loan from Quill Bank|2026-01-15
    bills|Treasury bill|2025-07-17|Short
    |Liabilities in excess of other assets
    Cash|Payable upon return of securities loaned
""")

IN_DOUBT = rows("""
    deposit|Undrawn revolver - Quill Bank
    deposit|Quill Bank - L/C cover
    repo|Wren Securities HY
    Cash|Cash at an exchange
    Cash|Security deposit
    bills|Treasury bill|2025-07-17|Corporate
    Mutual Funds|HERON 100% US TREASURY
    deposit|Quill
    deposit|Quill Bank (closed by the regulator)
    deposit|QUILL BANK RING FENCED
    deposit|closed Quill Bank
    deposit|Quill Bank - Payroll
    repo|Wren Securities standstill
    fund|Heron Government Money Fund (in wind-down)
    fund|Heron Non-Government Money Fund
    Cash|ACME WIDGETS INC
    Cash|FIRST CASH HOLDINGS
    Cash|ACME 5% 2031
    Cash|Quill Bank shares
    Cash|Heron Fund
    Cash equivalents|Sundry
    Money Market|Quill Bank
    Mutual Funds|Heron Special Situations
    fund|Acme Widgets Inc
    bills|Acme Funding LLC|2025-07-17
    bills|Treasury bill
    deposit|US Treasury bill|2025-07-17
    deposit|Quill Bank due Sep 2031
    deposit|Quill Bank||swept into a money market fund
    deposit|Quill Bank||half of it is owed to the bank
    Dual currency deposit|Quill Bank
    |Fed funds sold
    bills|Acme Motor Credit|2025-07-17
    |Kenya Treasury Bill|2025-07-17
    Receivable|Insurance claim
    |Quill Bank
""")

NOT_CLEARED = rows("""
    repo|Wren Securities (non-FICC)
    repo|Wren Securities, not centrally cleared
    repo|Wren Securities uncleared
    repo|Wren Securities (FICC-eligible)
    repo|Wren Securities, cleared through Quill Bank
    repo|Wren Securities (FICC)||Bilateral
    repo|Wren Securities sponsored||not yet novated to FICC
    repo|Wren Securities||moving to FICC next year
    Non-cleared repo|Wren Securities
""")
