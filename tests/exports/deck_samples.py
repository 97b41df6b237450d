"""Small synthetic decks, in the columns of the real ones."""

import numpy as np

CODES = ("DSUENH", "São João;& Sul")
DURATIONS = (0.17, 0.43, 0.40)
SOURCES = {1: "PCH", 3: "EOL", 4: "UFV", 7: "EOL MMGD"}


def sistema(years, first_month, sources, megawatts):
    lines = [" PATAMAR DE DEFICIT", " NUMERO DE PATAMARES DE DEFICIT", " XXX", "   1"]
    for title in (" CUSTO DO DEFICIT", " LIMITES DE INTERCAMBIO", " MERCADO DE ENERGIA TOTAL"):
        lines += [title, " a comment", " XXX", " 999"]
    lines += [" GERACAO DE USINAS NAO SIMULADAS", " XXX  XBL  XXXXXXXXXXXXXXXXXXXX  XTE", "       XXXJAN. XXXFEV."]
    for submarket in (1, 2, 3):
        for number, name in sources.items():
            lines.append(f"{submarket:4} {number:4}  {name}")
            for year in years:
                cells = ("" if (year, month) < (years[0], first_month) else f"{megawatts}." for month in range(1, 13))
                lines.append(f"{year}  " + "".join(f"{cell:>8}" for cell in cells))
    return [*lines, " 999"]


def patamar(years, sources):
    lines = [" NUMERO DE PATAMARES", " XX", "  3", "ANO   DURACAO MENSAL DOS PATAMARES DE CARGA", "      JAN"]
    lines.append("      X.XXXX")
    for year in years:
        lines += [f"{'' if at else year:4}" + f"  {share:.4f}" * 12 for at, share in enumerate(DURATIONS)]
    lines += [" SUBSISTEMA", " XXX", "    ANO   CARGA(P.U.DEMANDA MED.)", "   XXXX", "9999"]
    lines += [" SUBSISTEMA", "   A   B", " XXX XXX", "    INTERCAMBIO(P.U.INTERC.MEDIO)", " X.XXXX", "9999"]
    lines += [" SBM  BLOCO", " XXX XXX"]
    lines += ["    ANO                 BLOCO DE USINAS NAO SIMULADAS (P.U. MONTANTE MED.)", "   XXXX X.XXXX"]
    for submarket in (1, 2, 3):
        for number in sources:
            lines.append(f"{submarket:4}{number:3}")
            for year in years:
                factors = np.array([1.1, 1.0, 0.9575]) + number / 1000
                lines += [f"   {'' if at else year:4}" + f" {factor:.4f}" * 12 for at, factor in enumerate(factors)]
    return lines


def dger(years, first_month):
    values = {
        "TIPO DE EXECUCAO": 1,
        "DURACAO DO PERIODO": 1,
        "No. DE ANOS DO EST": len(years),
        "MES INICIO PRE-EST": 1,
        "MES INICIO DO ESTUDO": first_month,
        "ANO INICIO DO ESTUDO": years[0],
        "No. DE ANOS PRE": 0,
        "No. DE ANOS POS": 1,
        "No. DE ANOS POS FINAL": 0,
    }
    lines = [f"{label:21}{value:4}" for label, value in values.items()]
    return ["Synthetic", *lines, "GERACAO EOLICA          0 0.0063       (=0 NAO CONSIDERA)"]


def newave_deck(folder, years=(2020, 2021), first_month=7, sources=SOURCES, megawatts=30, ending="\n"):
    files = {
        "SISTEMA.DAT": sistema(years, first_month, sources, megawatts),
        "patamar.dat": patamar(years, sources),
        "Dger.dat": dger(years, first_month),
        "INDICES.CSV": ["OUTRA-CHAVE; ; outro.csv", "EOLICA-CADASTRO; ; old.csv"],
    }
    folder.mkdir()
    for name, lines in files.items():
        (folder / name).write_bytes("".join(line + ending for line in lines).encode("latin-1"))
    (folder / "vazoes.dat").write_bytes(bytes(range(256)))
    return folder


def dessem_deck(path, plants, day=4):
    """`plants` gives each name's MW, for the whole of one day. They are numbered from 1."""
    lines = []
    for number, (name, megawatts) in enumerate(plants.items(), 1):
        lines += [f"EOLICA ;{number:5} ;{name:40} ;      9999 ;1.0 ;1;", f"EOLICASUBM ;{number:5} ;NE ;"]
        lines.append(f"EOLICA-GERACAO ;{number:5} ;{day:2} ; 0 ;0 ;{day + 1:2} ; 0 ;0 ;{megawatts:10} ;")
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode("latin-1"))
    return path
