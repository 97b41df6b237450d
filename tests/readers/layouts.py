"""One synthetic series, laid out as each instrument and program writes it."""

import pandas as pd

SPEEDS = [4.25, 7.6, 7.26, 10.42]
DIRECTION = 110
FIRST_UTC = pd.Timestamp("2021-03-14 03:00")


def lines(form, *, step="10min", clock_h=0, late=0, decimal="."):
    """A row for each speed. `clock_h` is the file's offset from UTC, and `late` the steps that its stamps lag."""
    first = FIRST_UTC + pd.Timedelta(hours=clock_h) + late * pd.Timedelta(step)
    times = pd.date_range(first, periods=len(SPEEDS), freq=step)
    return "".join(
        form.format(t=time, v=str(speed).replace(".", decimal), d=DIRECTION) + "\n"
        for time, speed in zip(times, SPEEDS, strict=True)
    )


_SPARE_CHANNELS = "".join(f"Channel:\t{n}\nDescription:\tSpare\nUnits:\tV\nHeight:\t2.00\n\n" for n in range(3, 60))

# name: the text, and the height of its highest level
SERIES = {
    "INMET station": (
        '"Data";"Hora (UTC)";"Temp. Ins. (C)";"Raj. Vento (m/s)";"Vel. Vento (m/s)";"Dir. Vento (m/s)"\n'
        + lines('"{t:%d/%m/%Y}";"{t:%H%M}";"26,5";"20,1";"{v}";"{d}"', step="1h", decimal=","),
        10,
    ),
    "NRG LOGR": (
        "NRG Systems Data Logger\nFile Created On (UTC):\t2021-03-15T05:00:01Z\nTime Zone:\t-3\n\nSensor History\n"
        "Channel:\t1\nDescription:\tTilt\nUnits:\tdeg\nHeight:\t60.00\n\n"
        f"Channel:\t2\nDescription:\tNRG 200M Vane 58m\nUnits:\tdeg\nHeight:\t0.00\n\n{_SPARE_CHANNELS}"
        "Channel:\t401\nDescription:\tCup\nUnits:\tm/s\nHeight:\t60.00\n\nData\n"
        "Timestamp\tCh1_Avg_deg\tCh2_Avg_deg\tCh2_SD_deg\tCh401_Min_m/s\tCh401_Avg_m/s\tCh401_Gust_m/s\n"
        + lines("{t:%FT%TZ}\t1\t{d}\t5\t3\t{v}\t13"),
        60,
    ),
    "Windcube lidar": (
        "HeaderSize=4\ntimezone=UTC+1\nAltitudes (m)=\t40\t100\n********************\n"
        "Timestamp (end of interval)\tInt Temp (°C)\t40m Wind Speed (m/s)\t40m Wind Direction (°)\t\t"
        "100m Z-wind (m/s)\t100m Wind Speed Dispersion (m/s)\t100m Wind Speed (m/s)\t100m Wind Direction (°)\t"
        "100m Data Availability (%)\t\n"
        + lines("{t:%Y/%m/%d %R}\t25\t3.1\t90\t\t0.02\t0.5\t{v}\t{d}\t100\t", clock_h=1, late=1),
        100,
    ),
    "Windcube lidar, first model": (
        "HeaderLength=2\nID System=WLS7-00\nAltitudes(m)=\t40\t120\n"
        "Date\tTm\tVhm1\tdVh1\tAzim1\tum1\tAvail.1\t\tVhm2\tdVh2\tVhMax2\tAzim2\tum2\tAvail.2\t\n"
        + lines("{t:%d/%m/%Y %T}\t25\t3\t0.5\t90\t1\t100\t\t{v}\t0.5\t13\t{d}\t1\t100\t", clock_h=-3, late=1),
        120,
    ),
    "ZX lidar": (
        "CSV Converter: v1,100;Time sync: UTC +1,0 hrs;Time stamps indicate the beginning of the averaging period\n"
        "Reference;Timestamp (s);Time and Date;Status Flags;MET Wind Speed (m/s);MET Direction (deg);"
        "Wind Direction (deg) at 99m;Horizontal Wind Speed Std. Dev. (m/s) at 99m;Horizontal Wind Speed (m/s) at 99m\n"
        + lines("1;6816{t:%M}600;{t:%d.%m.%Y %T};Modem;2,5;40;{d};0,4;{v}", clock_h=1, decimal=","),
        99,
    ),
    "AQ500 sodar": (
        "[BOF]\n[BOH]\nStation site name=Synthetic \0\nLowest level(LL m)=50\nInterval(m)=5\nNo data=9999\n"
        "Data field 1: Date and Time(YYYYMMDD hh:mm)\nData field 3,6,9: Speed m/s(LL to HL)\n"
        "Data field 4,7,10: Dir degrees(LL to HL)\nData field 5,8,11: Std of speed m/s(LL to HL)\n[EOH]\n[BOD]\n"
        + lines("{t:%Y%m%d}  {t.hour}:{t:%M},1200,3,90,.5,{v},{d},.5,9999,9999,9999,", clock_h=-3)
        + "[EOD]\n[EOF]\n",
        55,
    ),
    "windPRO export": (
        "WindPRO time series export version 1\n80,0m - Synthetic\n80,0\n;Time stamp;MeanWindSpeedUID;DirectionUID\n"
        "Disabled;Time stamp;Mean wind speed;Wind direction\n;dd.MM.yyyy hh:mm;m/s;Degrees\n"
        + lines(";{t:%d.%m.%Y %R};{v};{d}", clock_h=-3, decimal=",")
        + "1;14.03.2021 00:40;0,3;110\n",
        80,
    ),
    "windPRO export, with statuses": (
        "windPRO Meteo Data Export version 7\nUTC offset [minutes]:\t+60\n\n"
        "TimeStamp\tMeanWindSpeedUID_90.0m|Mean wind speed|L-1.00|U75.00\tDirectionUID_90.0m|Wind direction|L0.00\t"
        "TimeStampStatus|12\tSampleStatus_90.0m|Sample status\tDataStatus_MeanWindSpeedUID_90.0m\n\t[m/s]\t[Degrees]\n"
        + lines("{t:%F %R}\t{v}\t{d}\t0\t0\t0", clock_h=1)
        + "2021-03-14 04:40\t0.3\t110\t0\t0\t2\n2021-03-14 04:50\t0.3\t110\t0\t1\t0\n",
        90,
    ),
    "Vortex series": (
        "Lat=-5.10000  Lon=-36.50000  Hub-Height=120  Timezone=-02.0   ASL-Height(avg. 3km-grid)=20\nVORTEX\n\n"
        "YYYYMMDD HHMM  M(m/s) D(deg) SD(m/s)  T(C)  De(k/m3) PRE(hPa)\n"
        + lines("{t:%Y%m%d %H%M}   {v}    {d}  0.5   26.5    1.17    1001.2", step="1h", clock_h=-2),
        120,
    ),
    "WIND Toolkit": (
        "SiteID,1,Site Timezone,-3,Data Timezone,0,Longitude,-36.5,Latitude,-5.1\n"
        "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s),wind direction at 100m (deg)\n"
        + lines("{t.year},{t.month},{t.day},{t.hour},30,{v},{d}", step="1h"),
        100,
    ),
    "windpowerlib weather table": (
        "variable_name,pressure,temperature,wind_speed,roughness_length,wind_speed,wind_direction\n"
        "height,0,2,10,0,80,80\n" + lines("{t:%F %T}+01:00,98405.7,297.6,3,0.15,{v},{d}", step="1h", clock_h=1),
        80,
    ),
    "Campbell TOA5": (
        '"TOA5","x"\n"TIMESTAMP","WS_80m_a","WS_80m_b","WD_78m"\n"TS","m/s","m/s","Deg"\n"","Max","Avg","WVc"\n'
        + lines('"{t:%F %T}",13,{v},{d}', clock_h=-3),
        80,
    ),
}


def srw(year=2021, count=4):
    header = f"1,Synthetic,RN,Brazil,{year},-5.1,-36.5,20,1,8760\nsynthetic\n"
    header += (
        "Temperature,Pressure,Speed,Direction,Speed,Direction\nC,atm,m/s,Degrees,m/s,Degrees\n80,80,80,80,100,100\n"
    )
    return header + "".join(f"15,1,3.9,90,{SPEEDS[row % len(SPEEDS)]},{DIRECTION}\n" for row in range(count))


def wtg():
    """Each table's rated power, in MW, is its density."""
    tables = "".join(
        f'<PerformanceTable AirDensity="{density}"><StartStopStrategy HighSpeedCutOut="25.0"/><DataTable>'
        + "".join(
            f'<DataPoint WindSpeed="{speed}" PowerOutput="{share * density * 1e6}"/>'
            for speed, share in ((3, 0), (12, 1), (25, 1), (30, 1))
        )
        + "</DataTable></PerformanceTable>"
        for density in (1.1, 1.225)
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<WindTurbineGenerator>{tables}</WindTurbineGenerator>'


BALANCE = "id_subsistema;nom_subsistema;din_instante;val_gerhidraulica;val_gereolica;val_gersolar\n" + "".join(
    f"{code};{name};2018-01-10 0{hour}:00:00;3000.5;{power + hour}.000;0E-8\n"
    for hour in range(2)
    for code, name, power in (("NE ", "NORDESTE", 6000), ("S", "SUL", 600), ("SIN", "SISTEMA", 6600))
)
