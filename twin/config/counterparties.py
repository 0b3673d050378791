"""What an issuer states once about a bank, a dealer or a fund, whatever today's holdings are."""

from twin.config.sections import Amount, Section, key


class Terms(Section):
    """One table under `[counterparties]`. None leaves a matter to the holdings."""

    insured: Amount | None = key(None, "The most dollars of its deposits that are insured")
    in_custody: bool | None = key(None, "A fund: its shares are in custody, so outside the cap")
    cleared: bool | None = key(None, "Its repo is cleared centrally, so outside the cap")
    also_called: tuple[str, ...] = key((), "Its other names in your files", max_length=100)
