//! The options of Couenne, Bonmin and Ipopt that mean nothing here. They are accepted, so that
//! existing scripts and option files keep working.

const SOLVER_PREFIXES: &[&str] = &["couenne.", "bonmin.", "ipopt.", "resto."];

const FAMILY_STARTS: &str = "acceptable_ adaptive_mu_ alpha_for_y bound_mult_ branch_ \
    constr_mult_ convexification_ corrector_ dependency_ derivative_test disj_ ecp_ \
    expect_infeasible_problem feas_pump_ filter_ heuristic_ iterative_rounding_ \
    jacobian_regularization_ limited_memory_ linear_s log_num_ ma27_ ma28_ ma57_ ma77_ ma86_ \
    ma97_ milp_ mu_ mumps_ nlp_ num_resolve_at_ oa_ pardiso perturb_ print_ \
    pump_for_minlp quality_function_ random_point_ residual_ resto_ sdp_cuts sigma_ \
    skip_ slack_ soft_resto_ spral_ theta_ tiny_ warm_start watchdog_ wsmp_";

const FAMILY_ENDS: &str = "_cuts _print_level _log_level _log_interval _bt _hessian_perturbation \
    _approximation _constant";

const COUENNE: &str = "aggressive_fbbt art_cutoff art_lower branching_object check_lp \
    cont_var_priority couenne_check delete_redundant display_stats enable_lp_implied_bounds \
    enable_sos estimate_select fixpoint_bt_model int_var_priority local_branching_heuristic \
    lp_solver max_fbbt_iter multilinear_separation opt_window orbital_branching \
    orbital_branching_depth output_level pseudocost_mult pseudocost_mult_lp quadrilinear_decomp \
    red_cost_branching save_soltext solution_file test_mode trust_strong two_implied_max_trials \
    twoimpl_depth_level twoimpl_depth_stop use_auxcons use_quadratic use_semiaux \
    violated_cuts_only";

const BONMIN: &str = "add_only_violated_oa algorithm candidate_sort_criterion coeff_var_threshold \
    cpx_parallel_strategy cut_strengthening_type cutoff_decr dynamic_def_cutoff_decr \
    enable_dynamic_nlp feas_check_cut_types feas_check_discard_policy \
    feasibility_pump_objective_norm file_solution first_perc_for_cutoff_decr fp_log_frequency \
    fp_pass_infeasible generate_benders_after_so_many_oa iteration_limit lp_subsolver \
    max_backtracks_in_dive max_consecutive_failures max_consecutive_infeasible max_dive_depth \
    max_random_point_radius maxmin_crit_have_sol maxmin_crit_no_sol min_number_strong_branch \
    node_comparison num_cut_passes num_cut_passes_at_root num_iterations_suspect \
    num_retry_unsolved_random_point number_before_trust number_before_trust_list \
    number_cpx_threads number_ecp_rounds number_look_ahead number_strong_branch \
    number_strong_branch_root read_solution_file resolve_on_small_infeasibility \
    second_perc_for_cutoff_decr setup_pseudo_frac solution_limit sos_constraints \
    stop_diving_on_cutoff tree_search_strategy trust_strong_branching_for_pseudo_cost \
    variable_selection very_tiny_element";

const IPOPT: &str = "accept_after_max_steps accept_every_trial_step alpha_min_frac \
    alpha_red_factor barrier_tol_factor bound_frac bound_push bound_relax_factor \
    check_derivatives_for_naninf compl_inf_tol constr_viol_tol constraint_violation_norm_type \
    delta diverging_iterates_tol dual_inf_tol eta_phi evaluate_orig_obj_at_resto_trial \
    fast_step_computation file_append findiff_perturbation fixed_mu_oracle \
    fixed_variable_treatment gamma_phi gamma_theta halt_on_ampl_error \
    hessian_approximation_space honor_original_bounds hsllib inf_pr_output kappa_d kappa_sigma \
    kappa_soc least_square_init_duals least_square_init_primal line_search_method \
    max_cpu_time max_filter_resets max_iter max_refinement_steps max_resto_iter max_soc \
    max_soft_resto_iters max_wall_time maxit mehrotra_algorithm min_refinement_steps \
    neg_curv_test_reg neg_curv_test_tol nu_inc nu_init num_linear_variables obj_max_inc \
    obj_scaling_factor option_file_name output_file point_perturbation_radius recalc_y \
    recalc_y_feas_tol replace_bounds required_infeasibility_reduction rho s_max s_phi s_theta sb \
    soc_method start_with_resto tau_min timing_statistics tol";

/// The name without its solver prefixes, and whether it had another solver's.
pub fn strip_prefix(key: &str) -> (&str, bool) {
    let mut name = key.strip_prefix("rustbb.").unwrap_or(key);
    let length = name.len();
    while let Some(rest) = (SOLVER_PREFIXES.iter()).find_map(|prefix| name.strip_prefix(prefix)) {
        name = rest;
    }
    (name, name.len() < length)
}

pub fn is_known(name: &str) -> bool {
    let mut names = [COUENNE, BONMIN, IPOPT]
        .into_iter()
        .flat_map(str::split_whitespace);
    names.any(|known| known == name)
        || (FAMILY_STARTS.split_whitespace()).any(|start| name.starts_with(start))
        || (FAMILY_ENDS.split_whitespace()).any(|end| name.ends_with(end))
}
