// Airflow puts a plugin's tab on every DAG's runs, and has no setting for which. This component draws nothing.
const style = document.createElement("style");
style.textContent = `a[href$="/plugin/ttp-result"]:not([href*="/dags/ttp_"][href*="_monthly/runs/"]) { display: none; }`;
document.head.append(style);
globalThis.ttp_own_dags = () => null;
