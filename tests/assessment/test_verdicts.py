"""A reserve that is wrong in one way fails on that, and says so. What is unknown never passes."""

import pytest

from tests.assessment.reserves import SOUND, by_name, changed

SUPPLY = "--supply", "1e9"
WRONG = [
    pytest.param(
        changed(oak=20e6, elm=12e6, south=370e6),
        "cash_share",
        32 / 1002,
        "The banks hold 3.2% of the reserve in cash, and the rule is at least 5%: that is $18.1M",
        id="too little at banks",
    ),
    pytest.param(
        changed(north=450e6, south=100e6),
        "counterparty",
        450 / 1002,
        "North Dealer, holds 44.9% of the reserve, and the rule is at most 40%: that is $49.2M",
        id="one dealer too large",
        marks=pytest.mark.slow,
    ),
    pytest.param(
        SOUND | {"Long bill": ("bills", 150e6, "2025-08-28")},
        "maturity",
        178,
        "The longest maturity is 178 days, and the rule is at most 93 days: that is 85 days too",
        id="a six-month bill",
        marks=pytest.mark.slow,
    ),
    pytest.param(
        changed(elm=67e6),
        "backing",
        0.997,
        "The backing is 99.700% of the supply, and the rule is at least 100%: that is $3.00M",
        id="short of the supply",
        marks=pytest.mark.slow,
    ),
]


def outcomes(found):
    return {stress["name"]: stress["outcome"] for stress in found["stresses"]}


@pytest.mark.parametrize(("rows", "rule", "value", "says"), WRONG)
def test_a_broken_rule_fails_and_is_the_first_finding(assess, rows, rule, value, says):
    done = assess(rows, *SUPPLY)
    found = done.json
    assert (done.status, found["ok"]) == (1, False)
    assert [it["rule"] for it in found["rules"] if not it["ok"]] == [rule]
    assert by_name(found["rules"], "rule")[rule]["value"] == pytest.approx(value)
    assert found["verdict"].startswith("No: the reserve breaks 1 rule today")
    assert says in found["findings"][0]


def test_with_no_surplus_every_rule_holds_and_a_rise_in_rates_fails(assess):
    done = assess(changed(elm=70e6), *SUPPLY)
    found = done.json
    assert done.status == 1
    assert all(rule["ok"] for rule in found["rules"])
    failed = [name for name, outcome in outcomes(found).items() if outcome == "fails"]
    assert failed == ["rates-up-200", "all-at-once"]
    assert found["findings"][0].startswith("There is no surplus")
    assert (found["limits"]["rate_rise_bp"], found["limits"]["bank_loss"]) == (0, 0)


def test_without_a_supply_or_names_it_cannot_tell_and_judges_by_payouts(assess):
    """The total is within 1% of the supply of `issuer`, which must not be taken for this coin's."""
    rows = {"": ("deposit", 152e6, "")} | {k: v for k, v in SOUND.items() if v[0] != "deposit"}
    done = assess(rows)
    found = done.json
    assert (done.status, found["position"]["backing"]) == (1, None)
    rules = {it["rule"]: it["ok"] for it in found["rules"]}
    assert rules == {"backing": None, "cash_share": True, "counterparty": None, "maturity": True}
    assert outcomes(found)["rates-up-200"] in ("passes", "breaches")
    assert outcomes(found)["largest-bank-fails"] is outcomes(found)["all-at-once"] is None
    assert found["limits"]["rate_rise_bp"] is found["limits"]["bank_loss"] is None
    assert found["verdict"].startswith("We cannot tell")
    assert found["grade"] == "unknown"
    warnings = " ".join(found["warnings"])
    assert all(words in warnings for words in ("--supply USD", "--flows FILE", "--rates"))


@pytest.mark.slow
def test_a_failure_that_needs_no_bank_is_told_though_the_banks_are_not_named(assess):
    rows = {"": ("deposit", 150e6, "")} | {k: v for k, v in SOUND.items() if v[0] != "deposit"}
    found = assess(rows, *SUPPLY).json
    assert (outcomes(found)["largest-bank-fails"], outcomes(found)["all-at-once"]) == (
        None,
        "fails",
    )


@pytest.mark.slow
def test_bills_that_cannot_be_sold_in_time_pay_late(assess):
    rows = changed(north=0, south=0, long=700e6)
    done = assess(rows, *SUPPLY, "--set", "trading.max_order=1e6")
    week = by_name(done.json["stresses"])["week-30"]
    assert (done.status, week["outcome"], week["is_short"]) == (1, "fails", False)
    # Of $300M, the banks pay $152M, and some twenty cut-offs $1M each.
    assert 120e6 < week["summary"]["late_payouts_usd"] < 148e6
    assert done.json["findings"][0].startswith("Holders are paid late")


@pytest.mark.slow
def test_a_users_stress_is_a_row_of_its_own_and_can_fail_the_reserve(assess, save):
    lost = save(
        '[[freezes]]\nholding = "Oak Bank"\nfrom_day = 20\nto_day = 22\n'
        "expected_loss = 0\nloss = 0.5\n",
        "oak-defaults.toml",
    )
    done = assess(SOUND, *SUPPLY, "--with", lost, "--with", "week-30")
    found = outcomes(done.json)
    assert (done.status, list(found)[-2:]) == (1, ["all-at-once", "oak-defaults"])
    assert [name for name, outcome in found.items() if outcome == "fails"] == ["oak-defaults"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("as_of", "supply", "surplus_bp"),
    [("2023-03-06", 43_744_257_742, 13), ("2025-12-31", 75_266_033_823, 9)],
)
def test_circles_reserve(command, real_files, as_of, supply, surplus_bp):
    files = (
        "--holdings",
        real_files / "usdc-holdings.csv",
        "--flows",
        real_files / "usdc-supply.json",
    )
    done = command("assess", *files, "--as-of", as_of, "--supply", supply, "--no-report", "--json")
    found = done.json
    assert done.status == 1
    assert round(1e4 * (found["position"]["backing"] - 1)) == surplus_bp
    assert found["fit"]["until"][:10] <= as_of
    assert by_name(found["rules"], "rule")["counterparty"]["ok"] is None
    assert outcomes(found)["largest-bank-fails"] is None


def test_todays_backing_has_no_tolerance(assess):
    found = assess(changed(elm=70e6 - 90_000), *SUPPLY).json
    assert (found["ok"], by_name(found["rules"], "rule")["backing"]["ok"]) == (False, False)
    assert "that is $90.0k too little" in found["findings"][0]


def test_what_is_set_aside_backs_no_coin_and_is_told_before_the_verdict(assess):
    rows = changed(south=0) | {"South Dealer": ("repo", 250e6, "2025-08-28")}
    done = assess(rows, *SUPPLY)
    found = done.json
    (aside,) = found["set_aside"]
    assert (done.status, aside["name"], aside["usd"]) == (1, "South Dealer", 250e6)
    assert found["position"]["backing"] == pytest.approx(0.752)
    assert "$250.0M" in found["warnings"][0]


def test_with_no_supply_what_is_set_aside_still_stands_for_coins(assess):
    late = dict.fromkeys(("North Dealer", "South Dealer"), ("repo", 900000000.0, "2025-08-28"))
    done = assess(changed(short=0, long=0) | late)
    assert (done.status, outcomes(done.json)["week-30"]) == (1, "fails")
    assert any("$1.95bn with what is set aside" in it for it in done.json["warnings"])
