//! What Slurm, Open MPI and Kubernetes say of a process in its environment.

type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

const MOST_HOSTS: usize = 1 << 16;

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

/// Whether `mpirun` has kept this process to the hardware threads of one core, of several that the host has.
#[cfg(target_os = "linux")]
pub fn is_bound_to_one_core() -> bool {
    use rustix::thread::{CpuSet, sched_getaffinity};
    let Some(Ok(allowed)) = variable("OMPI_COMM_WORLD_RANK").map(|_| sched_getaffinity(None)) else { return false };
    let core_of =
        |cpu| std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings")).ok();
    let cores: std::collections::BTreeSet<_> =
        (0..CpuSet::MAX_CPU).filter(|cpu| allowed.is_set(*cpu)).map(core_of).collect();
    cores.len() == 1 && (0..CpuSet::MAX_CPU).any(|cpu| !allowed.is_set(cpu) && core_of(cpu).is_some())
}

#[cfg(not(target_os = "linux"))]
pub fn is_bound_to_one_core() -> bool {
    false
}

/// Whether this is a command typed into the shell of `srun --pty`, which has the variables of a step although the
/// other tasks run no such command. A step that is started from that shell inherits `SLURM_PTY_PORT` too, but its tasks
/// have no terminal.
fn is_typed_into_a_task(variable: Environment) -> bool {
    let task = variable("SLURM_TASK_PID");
    let input = task.as_ref().and_then(|task| std::fs::read_link(format!("/proc/{task}/fd/0")).ok());
    let is_the_task = task == Some(std::process::id().to_string());
    variable("SLURM_PTY_PORT").is_some() && !is_the_task && input.is_none_or(|input| input.starts_with("/dev/pts"))
}

/// The number of this process. Open MPI comes first, because under Slurm its processes inherit the Slurm variables
/// of its daemons.
pub fn process(variable: Environment) -> Option<usize> {
    ["OMPI_COMM_WORLD_RANK", "SLURM_PROCID", "JOB_COMPLETION_INDEX"]
        .iter()
        .find_map(|name| variable(name)?.trim().parse().ok())
}

/// Whether `mpirun` started several processes, each of which would otherwise do the whole job.
pub fn is_one_of_several(variable: Environment) -> bool {
    variable("OMPI_COMM_WORLD_SIZE").and_then(|size| size.parse::<usize>().ok()).is_some_and(|size| size > 1)
}

/// The address of each task of a Slurm step that has several. A batch script is no step, though it is called process 0.
/// Tasks are taken to be laid out in blocks, which is Slurm's default, and those of a node take consecutive ports.
pub fn hosts(variable: Environment, port: u16) -> Result<Option<Vec<String>>, String> {
    let either = |names: &[&str]| names.iter().find_map(|name| variable(name));
    let in_step = either(&["SLURM_STEP_NODELIST", "SLURM_STEP_ID", "SLURM_STEPID"]).is_some()
        || variable("SLURM_GTIDS").is_none() && variable("ENVIRONMENT").is_none();
    let nodes = either(&["SLURM_STEP_NODELIST", "SLURM_JOB_NODELIST", "SLURM_NODELIST"]);
    let is_task = in_step && variable("SLURM_PROCID").is_some() && !is_typed_into_a_task(variable);
    let Some(list) = nodes.filter(|_| is_task) else { return Ok(None) };
    let problem = || format!("cannot place Slurm's tasks on the nodes `{list}`; give --hosts");
    let nodes = expand(&list).ok_or_else(problem)?;
    let tasks =
        either(&["SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"]).and_then(|tasks| tasks.parse().ok()).unwrap_or(nodes.len());
    let counts = match either(&["SLURM_STEP_TASKS_PER_NODE", "SLURM_TASKS_PER_NODE"]) {
        _ if tasks < 2 => return Ok(None),
        Some(counts) => repeated(&counts).ok_or_else(problem)?,
        None => (0..nodes.len()).map(|node| (tasks + nodes.len() - 1 - node) / nodes.len()).collect(),
    };
    let addresses = nodes
        .iter()
        .zip(counts)
        .flat_map(|(node, count)| (0..count).map(move |task| format!("{node}:{}", usize::from(port) + task)));
    Some(addresses.take(MOST_HOSTS).collect::<Vec<_>>())
        .filter(|hosts| hosts.len() == tasks)
        .map(Some)
        .ok_or_else(problem)
}

/// `2(x3),1` is 2, 2, 2, 1.
fn repeated(counts: &str) -> Option<Vec<usize>> {
    let runs = counts.split(',').map(|run| {
        let (count, times) = run.trim_end_matches(')').split_once("(x").unwrap_or((run, "1"));
        Some(vec![count.parse().ok()?; times.parse().ok().filter(|times| *times <= MOST_HOSTS)?])
    });
    Some(runs.collect::<Option<Vec<_>>>()?.concat())
}

/// `n[01-03,7],m` is n01, n02, n03, n7, m.
fn expand(list: &str) -> Option<Vec<String>> {
    let mut depth = 0;
    let patterns = list.split(|character| {
        depth += i32::from(character == '[') - i32::from(character == ']');
        character == ',' && depth == 0
    });
    Some(patterns.map(expand_one).collect::<Option<Vec<_>>>()?.concat())
}

fn expand_one(pattern: &str) -> Option<Vec<String>> {
    let Some((prefix, rest)) = pattern.split_once('[') else {
        return (!pattern.contains(']')).then(|| vec![pattern.into()]);
    };
    let (ranges, rest) = rest.split_once(']')?;
    let (endings, mut names) = (expand_one(rest)?, Vec::new());
    for range in ranges.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        for number in first.parse::<u64>().ok()?..=last.parse().ok()? {
            names.extend(endings.iter().map(|ending| format!("{prefix}{number:00$}{ending}", first.len())));
            (names.len() <= MOST_HOSTS).then_some(())?;
        }
    }
    Some(names).filter(|names| !names.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hosts_under(variables: &[(&str, &str)]) -> Result<Option<Vec<String>>, String> {
        hosts(&|name| variables.iter().find(|(key, _)| *key == name).map(|(_, value)| (*value).to_owned()), 7400)
    }

    #[test]
    fn node_lists_expand() {
        assert_eq!(
            expand("n[09-11,7],m,r[1-2]x[3,5]").unwrap(),
            ["n09", "n10", "n11", "n7", "m", "r1x3", "r1x5", "r2x3", "r2x5"]
        );
        assert_eq!(expand("n[1-").or(expand("n[3-1]")).or(expand("n[0-99999999999]")), None);
    }

    #[test]
    fn tasks_of_a_node_take_consecutive_ports() {
        let step = [
            ("SLURM_PROCID", "0"),
            ("SLURM_STEP_NODELIST", "n[1-3]"),
            ("SLURM_STEP_NUM_TASKS", "5"),
            ("SLURM_STEP_TASKS_PER_NODE", "2(x2),1"),
        ];
        assert_eq!(hosts_under(&step).unwrap().unwrap(), ["n1:7400", "n1:7401", "n2:7400", "n2:7401", "n3:7400"]);
    }

    #[test]
    fn a_command_in_an_interactive_shell_runs_alone() {
        let step = [("SLURM_PROCID", "0"), ("SLURM_STEP_NODELIST", "n[1-3]"), ("SLURM_PTY_PORT", "40000")];
        assert_eq!(hosts_under(&step), Ok(None));
        let own_id = std::process::id().to_string();
        assert!(hosts_under(&[&step[..], &[("SLURM_TASK_PID", &own_id)]].concat()).unwrap().is_some());
    }

    #[test]
    fn a_batch_script_runs_alone() {
        let script =
            [("SLURM_PROCID", "0"), ("SLURM_JOB_NODELIST", "n[1-3]"), ("SLURM_NTASKS", "3"), ("SLURM_GTIDS", "0")];
        assert_eq!(hosts_under(&script), Ok(None));
    }
}
