"""One reserve, as several custodians would lay it out."""

FRIDAY = "2024-06-28"
PLAIN = """kind,name,value,maturity
deposit,First Bank,100,
repo,A Dealer,300,2024-07-01
bills,,600,2024-07-18
"""
LAYOUTS = {
    "plain": PLAIN,
    "a total": PLAIN + "Total,,1000,\n",
    "a total with no label": PLAIN + ",,1000,\n",
    "a total that is rounded": PLAIN + ",Grand total,1001\n",
    "subtotals": PLAIN.replace("bills,", "Subtotal,,400,\nbills,")
    + "Total bills,,600,\nTotal,,1000,\n",
    "several dates": "date,kind,value,maturity\n2024-05-31,cash,7,\n2024-05-31,bill,7,2024-06-04\n"
    f"{FRIDAY},cash,100,\n{FRIDAY},repo,300,\n{FRIDAY},treasury,600,2024-07-18\nTotal,,1000,\n",
    "a total of all the dates": "date,kind,value,maturity\n2024-05-31,cash,7,\n"
    f"{FRIDAY},cash,100,\n{FRIDAY},repo,300,\n{FRIDAY},treasury,600,2024-07-18\nTotal,,1007,\n",
    "a money fund's": '\ufeffFund Holdings as of,"28-Jun-2024"\n'
    "Position Description,Asset Type,%Par,Par,Market Value,Final Maturity,Maturity/Reset\n"
    '"CASH","Cash","10","100.00","100.00","-","-"\n'
    '"TRI-PARTY A DEALER","U.S. Treasury Repurchase Agreement","30","300","300","01-Jul-2024",""\n'
    '"TREASURY FRN","U.S. Treasury Debt","60","601.00","600.00","18-Jul-2024","01-Jul-2024"\n',
    "an exchange-traded fund's": 'A Fund\nFund Holdings as of,"Jun 28, 2024"\n'
    'Inception Date,"May 26, 2020"\n\xa0\nName,Sector,Asset Class,Market Value,Maturity,Currency\n'
    'TREASURY BILL,Cash and/or Derivatives,Cash,600,"Jul 18, 2024",USD\n'
    "USD CASH,Cash and/or Derivatives,Cash,100,-,USD\n"
    "TRI-PARTY A DEALER,Cash and/or Derivatives,Money Market,300,-,USD\n\xa0\n"
    '"Holdings are subject to change, and are no advice."\n',
    "headings": "Description,Fair value\nCash\nFirst Bank,100\nRepurchase agreements\n"
    "A Dealer,300\nU.S. Treasury Bills\nB 0 07/18/24,600\n",
}
