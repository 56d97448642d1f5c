"""The words that people use in network tables, in English, Spanish, French and German.

Every word is in lower case, without accents, spaces or punctuation.
"""


def _meanings(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, text in words.items() for word in [meaning, *text.split()]}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Headers that name a role outright, once the filler words below are left out.
HEADERS = _meanings(
    predecessors="predecessor pred preds predec preceding preceded precedence precedences "
    "precedent precedents precedente precedentes precedencia precedencias depends depend "
    "dependency dependencies dependson prerequisite prerequisites prereq prereqs requires after "
    "follows blocked previous prior predecesor predecesora predecesores predecesoras depende "
    "dependencia dependencias antecesor antecesora antecesores antecesoras predecesseur "
    "predecesseurs antecedent antecedents anteriorite anteriorites anterieure anterieures "
    "dependance dependances prealables vorganger vorgaenger abhangig abhaengig abhangigkeit "
    "abhangigkeiten voraussetzung voraussetzungen predecessordetails",
    successors="successor succ succs succeeding followed precedes blocks sucesor sucesora "
    "sucesores sucesoras successeur successeurs suivante suivantes nachfolger successordetails",
    to="tonode toevent head headnode headevent endnode endevent endingnode finishnode target "
    "destination jnode nodej hasta destino nodofinal vers arrivee nach bis endknoten",
    distribution="dist distr distrib distributiontype disttype distributionname "
    "probabilitydistribution law distribucion loi verteilung",
    mean="average avg mu μ media promedio moyenne mittelwert mittel erwartungswert",
    sd="std stdev stddev stdv standarddeviation stddeviation standarddev sigma σ deviation "
    "desviacion desviacionestandar desviaciontipica ecarttype standardabweichung stdabw",
    variance="var σ2 varianza varianz",
    optimistic="opt optim optimist best min minimum low lower lowerbound lowest shortest "
    "optimista minimo minima mejor optimiste minimale meilleur optimistisch optimistische "
    "optimistischer minimal bester mindestdauer",
    most_likely="mostlikely likely likeliest ml mostprobable probable realistic masprobable "
    "bestguess plusprobable realista realiste wahrscheinlich wahrscheinliche wahrscheinlichste "
    "wahrscheinlichster wahrscheinlichsten realistisch realistische haufigste",
    pessimistic="pess pes pessim pessimist worst max maximum high upper upperbound highest "
    "longest pesimista maximo maxima peor pessimiste maximale pire pessimistisch pessimistische "
    "pessimistischer maximal schlechtester hochstdauer",
    unit="units uom unidad unidades unite einheit zeiteinheit",
    lag="lags delay desfase posposicion decalage zeitabstand",
    link="linktype relation relationship relationtype relationshiptype dependencytype "
    "predecessortype tipovinculo typelien anordnungsbeziehung",
    earliest_start="earlieststart notbefore startnotbefore startnoearlierthan noearlierthan snet "
    "fruhesterstart fruhesteranfang noantesde pasavant",
    cutset="",
    summary="issummary sammelvorgang recapitulative",
    outline_level="outlinelevel nivelesquema niveauhierarchique gliederungsebene",
) | dict.fromkeys(
    _words(
        "from fromnode fromevent tail tailnode tailevent startnode startevent startingnode source "
        "origin inode nodei desde origen nodoinicial origine depart von startknoten anfangsknoten"
    ),
    "from",
)
ROLES = ("id", "duration", *dict.fromkeys(HEADERS.values()))

# Headers that are the middle estimate beside a lowest and a highest, and else a plain duration.
MIDDLE = _words(
    "expected te normal nominal typical base mid middle medium esperado esperada medio attendu "
    "attendue esperee normale erwartet erwartete"
)
MODE = _words("mode modal moda modus")
# Headers that mean something only as a whole set.
LETTERS = [
    (("optimistic", "most_likely", "pessimistic"), letters.split())
    for letters in ("a m b", "o m p", "o ml p", "o r p", "to tm tp", "t0 tm tp", "ta tm tb")
] + [(("from", "to"), letters.split()) for letters in ("i j", "de a")]

ID_WORDS = _words("id ids code key identifier codigo clave identifiant kennung kurzel")
COUNTER_WORDS = _words("no nr n num number numero nummer ref wbs uid unique index edt psp")
OTHER_KEYS = _words("unique uid wbs edt psp")  # Links use these only if their header says so.
TASK_WORDS = _words(
    "task tasks activity activities act job jobs step item node arc tarea tareas actividad "
    "actividades tache taches activite activites etape vorgang vorgange aufgabe aktivitat "
    "tatigkeit arbeitspaket taskid activityid jobid jobnr vorgangsnummer vorgangsnr"
)
NAME_WORDS = _words(
    "name names label title description taskname activityname nombre descripcion nom libelle "
    "designation bezeichnung beschreibung vorgangsname"
)
DURATION_WORDS = _words("duration durations dur duracion duree dauer vorgangsdauer")
TIME_WORDS = _words(
    "time times length estimate estimated estimates est planned original tiempo estimado estimada "
    "estimacion temps estimee estime estimation zeit schatzung geschatzte needed required "
    "necesario necesarios necesarias necessaire necessaires requis benotigt benotigte"
)
FILLER = _words(
    "s in of on by the case value list immediate immediately direct working work calendar "
    "business de del la le l d en cas caso valor valeur inmediata inmediatas inmediato inmediatos "
    "immediat immediats immediates am fall wert direkte direkter unmittelbare unmittelbarer"
)

UNITS = _meanings(
    seconds="s sec secs second segundos secondes sekunden",
    minutes="min mins minute minuto minutos minuten",
    hours="h hr hrs hour hora horas heure heures std stunde stunden",
    days="d dy dys day wd workdays dia dias j jr jrs jour jours t tag tage tagen arbeitstage",
    weeks="w wk wks week sem sems semana semanas semaine semaines woche wochen",
    months="mo mon mons mth mths month mes meses mois monat monate monaten",
    years="y yr yrs year ano anos an ans annees jahr jahre jahren",
    ehours="eh ehr ehrs ehour",  # Elapsed times, which count nights and weekends.
    edays="ed eday",
    eweeks="ew ewk ewks eweek",
    m="",  # Minutes or months.
)
ELAPSED = ("ehours", "edays", "eweeks")

FAMILIES = _meanings(
    constant="const fixed deterministic dummy milestone constante fijo fixe konstant fest",
    exponential="exp expo expon exponencial exponentielle exponentiell",
    normal="norm gaussian gauss adjustednormal normale normalverteilung",
    lognormal="lognorm lnorm lognormale",
    gamma="",
    uniform="unif uniforme gleichverteilung gleichverteilt",
    triangular="tri tria triang triangle triangulaire dreieck dreiecksverteilung",
    pert="betapert pertbeta beta",
)

# Microsoft Project's codes for the kinds of link, in the four languages.
LINKS = {
    word: kind
    for kind, codes in {
        "FS": "fs fc fd ea finishtostart finishstart",
        "SS": "ss cc dd aa starttostart startstart",
        "FF": "ff ee finishtofinish finishfinish",
        "SF": "sf cf df ae starttofinish startfinish",
    }.items()
    for word in codes.split()
}

NOTHING = _words(
    "na nan none null nil no ninguno ninguna nada aucun aucune neant rien keine keiner kein ohne"
)
ENDS = {
    "predecessors": _words("0 start begin inicio debut anfang"),
    "successors": _words("0 end finish fin ende"),
}
YES = _words("yes y true 1 x si oui ja vrai wahr verdadero")
NO = NOTHING | _words("n false 0 non nein faux falsch falso")
SUMMARY = _words("summary summarytask wbssummary resumen recapitulative sammelvorgang")
ACTIVE = _words("active activo activa actif aktiv")
TOTALS = _words("total totals subtotal sum suma totales totaux somme summe gesamt gesamtdauer")
RESOURCES = _words(
    "resource resources res r crew crews workers demand capacity recurso recursos ressource "
    "ressources ressourcen ressourcennamen"
)

OUTLINE_CODES = _words("wbs outline edt psp gliederungsnummer")
LEVELS = _words("level indent depth wbs nivel niveau ebene")

# Headers of a table's own schedule, once the words of DATING are left out.
STARTS = _words("start begin inicio comienzo debut anfang beginn startdatum")
FINISHES = _words("finish end fin ende enddatum")
DATING = _words("date day planned scheduled early fecha de")
_MONTHS = "jan ene,feb fev,mar,apr abr avr,may mai,jun,jul,aug ago aou,sep,oct okt,nov,dec dic dez"
MONTHS = {word: at for at, text in enumerate(_MONTHS.split(","), 1) for word in text.split()}

# A header with a word of the first set, and one of the second if there is one, is on that subject.
UNAPPLIED_COLUMNS = {
    "risk": (
        _words("risk risks riesgo risque risiko"),
        _words("event events prob probability likelihood chance impact delay days probabilidad"),
    ),
    "progress": (
        _words(
            "complete completed completion progress done actual status completado avance acheve "
            "avancement abgeschlossen fortschritt"
        ),
        _words(""),
    ),
    "calendar": (_words("calendar calendario calendrier kalender"), _words("")),
    "constraint": (_words("constraint restriccion contrainte einschrankung"), _words("")),
}
NOT_APPLIED = {
    "risk": "Risk events are not applied, so the real plan is riskier.",
    "progress": "Progress is not applied: every task is simulated in full, from the start.",
    "calendar": "Calendars are not applied: all tasks are taken to work the same hours.",
    "constraint": "Date constraints are not applied; give those tasks an earliest start.",
}
IDLE = frozenset(
    ["false", "not started", "to do", "todo", "open", "new", "planned", "pending", "future task"]
) | {"as soon as possible", "asap", "standard"}
