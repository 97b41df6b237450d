"""The words and units that column headers are made of, in English and Portuguese, without case or accents."""

from windscen.schema import LOGISTIC


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}
POWER_UNITS = {"MW": 1.0, "kW": 1e-3, "W": 1e-6, "GW": 1e3}

UNIT_SPELLINGS = {
    "m/s": r"m ?/ ?s(?:ec|eg)?|m[ .]?s(?:\*\*|\^)?-1|met(?:er|re)s? ?(?:/|per) ?second|mps|m s|ms",
    "km/h": r"km ?/ ?hr?|km ?h(?:-1)?|kph|kmph",
    "knots": r"knots?|kts?|kn|nos",
    "mph": r"mph",
    "m3/s": r"m\^?3 ?/? ?s",
    "MW": r"(?:mw|(?<=[(\[])m w)(?: ?med(?:ios?)?)?",
    "kW": r"k ?w",
    "GW": r"gw",
    "energy": r"[mkg]?wh",
    "share": r"%|p\.?u\.?|pct",
    "other": r"ft ?/ ?s|cm ?/ ?s|bft|beaufort|l ?/ ?s|hm3|cfs|rad|radians?",
}

# Whole headers, once fillers and units are taken out.
_NAMES = {
    "site": "site,site id,site code,code,codigo,cod,id,usina,codigo usina,cod usina,id usina,parque,parque eolico,"
    "farm,wind farm,plant,local,localidade,ponto,ponto conexao,sitio,station,estacao,location,id ons",
    "code": "usi id,usi cod,plant id,plant code,farm id,farm code,wind farm id,station id,station code,location id,"
    "codigo ons,cod ons,codigo parque,cod parque,id parque,codigo estacao,cod estacao,cd estacao,id estacao,"
    "cod usinapdp,cod ativo,sites,usinas,parques,plants,farms,wind farms,zoneid",
    "turbine": "turbine,turbine id,turbine name,turbine number,turbine no,turbine code,wind turbine,wind turbine id,"
    "wind turbine name,turb id,wtg,wtg id,wtg name,wt,wt id,wec,asset,asset id,asset name,aerogerador,"
    "id aerogerador,nome aerogerador,aero,turbina,id turbina,nome turbina,maquina,unidade geradora",
    "title": "title,identity,plant name,farm name,wind farm name,station name,project,project name,empreendimento,"
    "nome empreendimento,central,conjunto,complexo,usina eolica,sigla,sigla usina,ceg,codigo ceg,ceg aneel,"
    "mast,mast id,torre,nome estacao",
    "name": "name,nome,site name,nome usina,nom usina,nome parque",
    "latitude": "latitude,lat",
    "longitude": "longitude,lon,long,lng",
    "capacity_mw": (
        "capacity,installed capacity,capacidade,capacidade instalada,potencia instalada,pot instalada,capinst"
    ),
    "hub_height_m": "hub height,hub,altura cubo,altura rotor,altura eixo",
    "height_m": "height,altura,level,nivel",
    "submarket": "submarket,submercado,subsistema,subsystem,regiao,region,id subsistema,nom subsistema",
    "cluster": "cluster,pee,grupo,agrupamento",
    "start": "start,start date,inicio,data inicio,inicio operacao,entrada operacao,data entrada",
    "time": "time,timestamp,time stamp,datetime,date time,date and time,data hora,datahora,data e hora,instante,"
    "din instante,valid time,valid,tempo,validade,data medicao,periodo,period,forecast time,target time,tmstamp,"
    "mes ano,ano mes,local time,hora local,data hora previsao,"
    "time and date,date time stamp,dt time stamp,fecha hora,fecha y hora,"
    "mes referencia,competencia",
    "zone": "time zone,timezone,tz,fuso,fuso horario,offset",
    "date": "date,data,fecha,yyyymmdd",
    "clock": "hour,hora,horario,hr,hh,hhmm,hora dia,hora medicao,hr medicao",
    "minute": "minute,minuto,minutes,minutos",
    "year": "year,ano,yr,yyyy,yy",
    "month": "month,mes,mo",
    "day": "day,dia,dy",
    "issue_time": "issue time,issue,issued,issue date,emissao,data emissao,hora emissao,data hora emissao,rodada,"
    "data rodada,run,run time,init,init time,reference time,forecast reference time",
    "lead": "lead,lead h,lead time,lead hours,lead time h,hors,horizonte,horizonte h,horizon,horizon h,antecedencia",
    "member": "member,membro,model,modelo,ensemble member",
    "weight": "weight,peso,ponderacao",
    "curtailed": "curtailed,curtailment,restricao,restrito,corte,constrained off,constrained",
    "post": "post,posto",
    "flow_m3s": "flow,inflow,vazao,vazao natural,afluencia",
    "slot": "slot,meia hora,intervalo",
    "source": "source,fonte",
    "value": "value,valor",
    "air_density": "air density,densidade,densidade ar,rho",
    "displacement_m": "disph,displacement,displacement height",
    "power_mw": "eolica,val gereolica",
    "provisional": "provisional",
    "sensor": "sensor",
    "suspect": "suspect",
    "alpha": "alfa",
    "asymmetry": "assimetria",
    "v_mid": "vmid",
    "v_mean": "ven",
    "v_std": "vdesv,vdes",
    "p_max": "germax,ger max",
    "p_min": "germin,ger min",
}
ROLE_OF_NAME = {name: role for role, names in _NAMES.items() for name in names.split(",")}
ROLE_OF_NAME |= {name.replace("_", " "): name for name in LOGISTIC}
ONS_SYMBOLS = {"B": "bottom", "T": "top", "b": "slope", "S": "asymmetry", "α": "alpha", "β": "beta"}

FILLER = _words("de do da of the em in at m deg degrees graus utc gmt z brt")
MEAN = _words("mean avg ave average averaged media medio med")
INTERVAL_END = _words("end ending ended fim final termino")
NOT_A_MEAN = _words(
    "std sd stdev stddev stdv sdev dev deviation sigma dispersion variance desvio desv dp padrao "
    "max min maxima minima maximo minimo maximum minimum peak pico gust gusts gst rajada rajadas raj "
    "ti turbulence turbulencia shear veer vertical vert radial error uncertainty count counts counter samples "
    "flag flags flg quality qc status availability dew orvalho"
)

# One of these words makes a header that quantity. The first quantity that fits is taken.
QUANTITY_WORDS = {
    "wind_direction": _words("direction dir wd wdir winddir winddirection direcao vane"),
    "u": _words("u eastward zonal ugrd uwnd"),
    "v": _words("v northward meridional vgrd vwnd"),
    "power_mw": _words("power potencia geracao generation producao production ger pot pwr pow patv activepower"),
    "wind_speed": _words("speed spd ws wspd windspeed velocidade vel vento anem wind wsc hws"),
    "temperature": _words("t temp temperature temperatura"),
    "pressure": _words("p ps sp pressure pressao baro airpressure"),
}
COMPONENT_WORDS = _words("wind vento component componente speed velocidade")
# With one of these beside it, the word is about something else: a rotor's speed, a bearing's temperature.
_MACHINERY = "rotor generator gerador gen gear gearbox shaft fan pitch yaw bearing oil oleo hydraulic"
OTHER_THINGS = {
    "wind_direction": _words("relative rel relativa yaw wave waves current offset position"),
    "power_mw": _words(
        "reactive react reativa apparent aparente factor fator coefficient kvar kva mvar mva setpoint supply "
        "solar fotovoltaica hydro hidraulica thermal termica nuclear"
    ),
    "wind_speed": _words(f"{_MACHINERY} rpm current sound friction temp temperature chill energy energia cut rated"),
    "temperature": _words(f"{_MACHINERY} int internal upper lower pod nacelle logger panel cabinet battery cpu"),
    "pressure": _words(_MACHINERY),
}
RATED = _words("rated nominal installed instalada outorgada")
# Words that leave a header the plain quantity. Any other makes it a second choice, after a plain one.
PLAIN = MEAN | _words(
    "active act ativa horizontal absolute abs ambient amb eolica output measured medida verificada observed "
    "observada value valor val hourly horaria lv grid grd prod uid"
)
GROUND_STATION = _words("met ground surface")  # a lidar's own weather station, beside its beams

# Columns that say whether to trust the values beside them.
FLAG_WORDS = {
    "invalid": _words("disabled invalid invalido invalida excluded rejected bad desabilitado descartado excluido"),
    "valid": _words("valid valido valida validity enabled"),
    "availability": _words("availability"),
    "quality": _words("flag flags flg quality qualidade qc status"),
}
FLAG_FILLER = _words("is data dado dados sample record registro code")
