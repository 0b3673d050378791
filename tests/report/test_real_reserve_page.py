"""What the page and the terminal say of a reserve with holdings."""

import re
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.report.pages import MARKUP, page_of, words
from twin.base.wording import money
from twin.config.levels import backing_words, share_words
from twin.ledger.storage.run_reader import open_run
from twin.ledger.storage.series import backing, read_books, read_mix
from twin.report.show import show


def test_the_verdict_tells_of_waits_losses_and_rules_before_the_price(real):
    waited = money((1 - real.paid_at_once) * real.redeemed_usd)
    told = (
        f"Payouts of {waited} waited for cash",
        f"lost {money(real.losses_usd)}, and the lowest backing was {real.min_backing:.3%}",
        "This rule broke: backing",
        "the modelled price broke its peg",
    )
    places = [words(page_of(real.run_dir)).index(part) for part in told]
    assert places == sorted(places)


def test_the_page_and_the_terminal_have_every_figure_of_a_real_reserve(real, capsys):
    show(real)
    for text in (" ".join(capsys.readouterr().out.split()), words(page_of(real.run_dir))):
        assert f"Payouts {real.paid_at_once:.1%} of the dollars paid at once" in text
        assert f"Backing {real.min_backing:.3%} of the supply" in text
        assert f"losses of {money(real.losses_usd)}" in text
        assert re.search(r"sell \$[\d.]+M of bills", text)
        assert re.search(r"call \$[\d.]+M from First Dealer", text)


def test_the_yield_kept_and_the_objective_are_left_out_where_they_are_below_zero(real, capsys):
    assert max(real.yield_kept, real.objective_usd) < 0
    show(real)
    assert not re.search("Yield kept|Objective", capsys.readouterr().out)
    show(replace(real, yield_kept=0.9, objective_usd=2e6))
    told = " ".join(capsys.readouterr().out.split())
    assert re.search(r"Yield kept 90.0% .* Objective \$2.00M.* waits and breaches", told)


def test_earnings_that_were_paid_out_are_shown(real, capsys):
    show(replace(real, distributed_usd=2e6))
    assert re.search(r"Paid out +\$2.00M of earnings", capsys.readouterr().out)


def test_the_page_has_the_mix_the_ladder_and_both_backings(real):
    text = words(page_of(real.run_dir))
    for chart in ("The mix Deposits", "The ladder Up to 7 days", "Backing At book At market"):
        assert chart in text
    assert "First Dealer repo $300.6M 30.0%" in text  # 30% of $1bn and 20 bp


def test_the_mix_is_what_the_desk_saw_at_each_review(real):
    with open_run(real.run_dir) as run:
        books, decisions = read_books(run), run.decisions
        mix = read_mix(run, books)
    invested = mix.rungs.sum(axis=0) + mix.of_kind("repo") + books.unsettled
    assert invested == pytest.approx(books.bills, abs=0.01)
    for record in decisions:
        at_review = books.hours.searchsorted(record.reviewed_at)
        cash = record.observation["cash"]
        assert mix.of_kind("deposit")[at_review] == pytest.approx(max(cash, 0))
        assert mix.owed[at_review] == pytest.approx(max(-cash, 0))


def test_the_backing_that_is_drawn_falls_as_low_as_the_summary_says(real):
    with open_run(real.run_dir) as run:
        books = read_books(run)
        at_market = backing(books, read_mix(run, books).unrealised)
    assert np.nanmin(at_market) == pytest.approx(real.min_backing, abs=2e-5)
    assert np.nanmin(backing(books)) > np.nanmin(at_market) + 3e-4  # the rise in rates


def test_a_quiet_run_says_so_and_a_banks_name_stays_text(tmp_path):
    holdings = [{"kind": "deposit", "name": MARKUP[:40], "share": 1.0}]
    settings = {"days": 1, "holdings": holdings, "rules.preset": "genius"}
    page = page_of(twin.run("issuer", "keep-mix", settings=settings, out=tmp_path / "run").run_dir)
    assert "Nobody waited for cash. No loss was realised" in words(page)
    assert "No rule was broken." in words(page)
    assert MARKUP[:40] in words(page)
    assert "<img" not in page.read_text("utf-8")


def test_with_no_supply_the_backing_is_not_claimed(save, tmp_path):
    file = save("date,kind,name,amount\n2027-01-25,deposit,First Bank,5000000\n", "holdings.csv")
    given = {"holdings": file, "settings": {"days": 1}, "out": tmp_path / "run"}
    text = words(page_of(twin.run("issuer", "keep-mix", engine="fast", **given).run_dir))
    assert "the backing cannot be told, as no supply was given" in text
    assert "Lowest backing cannot tell" in text
    assert "to within 1 bp cannot tell" in text


def test_a_figure_never_rounds_to_all_or_to_none():
    assert (share_words(0.99999), share_words(1.0)) == ("over 99.9%", "100%")
    assert (share_words(1e-6), share_words(0.0)) == ("under 0.1%", "0%")
    assert backing_words(0.9999999) == "99.999%"
